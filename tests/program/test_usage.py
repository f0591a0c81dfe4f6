"""Help, and the refusal of wrong flags and of sizes past the limits."""

import re

from program import GIGABYTE, MESHES, TESTS, main, refused, run, solve

BOX = "--box 4x4 --steady "


def the_help_and_the_manual_list_the_same_flags():
    done = run("--help")
    assert done.returncode == 0 and "rtol" in done.stdout
    manual = (TESTS.parent / "doc/program.md").read_text()
    assert set(re.findall(r"^  (--[a-z-]+)", done.stdout, re.M)) == set(re.findall(r"^\| `(--[a-z-]+)", manual, re.M))


def wrong_flags_are_refused_with_the_cause():
    for flags, cause in (
        ("--steady", "either --mesh"),
        (BOX + "--mesh a.msh", "either --mesh"),
        ("--box 4x4 --dt 1", "both --dt and --steps"),
        (BOX + "--steps 3", "excludes"),
        ("--box 4x4 --dt 0,1 --steps 1", "such as 0.01"),
        ("--box 4x4 --dt 1e308 --steps 10", "final time"),
        ("--box 4x0 --steady", "positive"),
        (BOX + "--sorce 1", "did you mean --source"),
        (BOX + "--size 1x2x3", "each axis"),
        (BOX + "--order 3", "1 or 2"),
        (BOX + "--subdomains 2x2x2", "3 axes"),
        (BOX + "--subdomains 5x2", "cannot cut the 4 cells"),
        (BOX + "--time-ranks 2", "does not divide"),
        (BOX + "--set rtoll=1", 'did you mean "rtol"'),
        (BOX + "--output-every 2", "needs --output"),
        (BOX + "--neumann xmin=1", "undetermined"),
        (BOX + "--neumann 1 --dirichlet 1", "both take the whole boundary"),
    ):
        refused(cause, flags)


def wrong_terms_are_refused_with_the_cause():
    for flags, cause in (
        (BOX + "--source sin(", "cannot read the expression"),
        (BOX + "--source 1+" + "@" * 3900, "at position 2"),
        (BOX + "--source=", "cannot read the expression"),
        (BOX + "--nu 0,5", "decimals with a point"),
        (BOX + "--beta 1", "takes 2 expressions"),
        (BOX + "--source 1/0", "the source is not finite"),
        (BOX + "--nu x-0.5", "must not be negative"),
        (BOX + "--dirichlet left=1", '"xmin", "xmax"'),
        (f"--mesh '{MESHES}/plate_22.msh' --steady --nu left=1", 'no group of cells called "left"; it has "soft"'),
    ):
        refused(cause, flags)


def a_failure_on_one_rank_is_told_once():
    refused("the source is not a number", "--box 6x6 --subdomains 3x1 --dt 1 --steps 2 --source sqrt(0.9-x)", ranks=3)
    refused("cannot open missing.msh", "--mesh missing.msh --steady", ranks=2)


def a_lone_process_needs_no_temporary_folder_that_another_could_remove():
    solve("--box 2x2 --steady", variables={"TMPDIR": "/dev/null/none"})


def sizes_past_the_limits_are_refused_before_memory_is_taken():
    for flags, cause in (
        ("--box 4000x4000 --steady", "GB of memory"),
        ("--box 100000x100000 --steady", "limit"),
        ("--box 9000000000000000000x9000000000000000000 --steady", "limit"),
        (BOX + "--source " + "x+" * 3000 + "1", "the limit is 4000"),
        (BOX + "--nu 1 " * 1001, "1000 times at most"),
        ("--mesh /dev/zero --steady", "is this a Gmsh mesh?"),
    ):
        refused(cause, flags, limits=GIGABYTE)


main(globals())
