"""Probes, fluxes and the heat balance, in the CSV file, the JSON and the summary."""

import math
import resource
from pathlib import Path

from program import MESHES, close, history, main, refused, run, solve

TIGHT = "--set rtol=1e-11 "
PLATE = f"--mesh '{MESHES}/plate_41.msh' "
SIDES = ("xmin", "xmax", "ymin", "ymax")


def probes_are_exact_for_the_polynomials_of_every_cell():
    points = [(i * 0.618 % 1, i * 0.414 % 1, i * 0.732 % 1) for i in range(40)] + [(1, 1, 1), (0.5, 0.25, 0.55)]
    probes = " ".join(f"--probe p{i}={x},{y},{z}" for i, (x, y, z) in enumerate(points))
    for mesh in ("hybrid_complete.msh", "hybrid_serendipity.msh"):
        result = solve(f"{TIGHT} --mesh '{MESHES / mesh}' --steady --dirichlet x*y+z^2-x^2 {probes}")
        for (x, y, z), value in zip(points, result["probes"].values(), strict=True):
            close(value, x * y + z * z - x * x)


def the_history_has_a_row_for_each_step_from_ranks_in_space_and_time():
    u = "1+x+2*y+3*t"
    solve(f"{TIGHT} --box 12x8 --subdomains 2x2 --time-ranks 2 --slabs 4 --dt 0.5 --steps 7 --nu 5 --source 3 "
          f"--initial {u} --dirichlet {u} --probe a=0.3,0.1 --flux ymax --probe b=1,1 --history h.csv", ranks=4)
    columns = history("h.csv")
    assert list(columns) == ["time", "a", "b", "flux ymax"] and columns["time"] == [step / 2 for step in range(8)]
    for step, (time, a, b, flux) in enumerate(zip(*columns.values())):
        close(a, 1.5 + 3 * time)
        close(b, 4 + 3 * time)
        if step:
            close(flux, 10)


def sides_that_meet_each_get_their_own_flux():
    fluxes = " ".join("--flux " + side for side in SIDES)
    for cells in ("5x3", "5x3 --simplices --order 2", "3x2x2 --simplices", "3x2x2 --order 2"):
        nu = "2,3,1" if cells.startswith("5") else "2,3,1,1,0,0"
        result = solve(f"{TIGHT} --box {cells} --steady --nu {nu} --dirichlet x+10*y {fluxes}")
        for side, expected in zip(SIDES, (-12, 12, -31, 31)):
            close(result["fluxes"][side], expected)


def a_reaction_is_exact_where_a_gradient_is_not():
    result = solve(TIGHT + "--box 3 --steady --source 6*x --flux xmin --flux xmax")
    close(result["fluxes"]["xmin"], -1)
    close(result["fluxes"]["xmax"], -2)
    point = solve(TIGHT + PLATE + "--steady --source 3 --dirichlet corner=0 --flux corner --flux left")
    close(point["fluxes"]["corner"], -6)
    close(point["fluxes"]["left"], 0)
    ring = solve(f"{TIGHT} --mesh '{MESHES}/ring_41.msh' --steady --source 6*y --flux bottom --flux top")
    close(ring["fluxes"]["bottom"], -1)
    close(ring["fluxes"]["top"], -2)


def each_condition_gives_the_flux_that_it_states():
    result = solve(TIGHT + "--box 4 --steady --nu 20 --dirichlet xmin=600 --neumann xmax=100 --robin xmax=10,290 "
                   "--radiation xmax=0.5,280 --probe end=1 --flux xmin --flux xmax --balance")
    u = result["probes"]["end"]
    close(result["fluxes"]["xmax"], 100 + 10 * (290 - u) + 0.5 * 5.670374419e-8 * (280**4 - u**4))
    close(result["fluxes"]["xmin"], 20 * (600 - u))
    close(result["balance"]["boundary"], 0, 1e-6)


def fluxes_sources_and_stored_heat_balance_under_every_scheme():
    flags = TIGHT + "--box 8x6 --initial 300 --capacity 7 --source 40*x*t --dirichlet xmin=300+9*t " \
        "--dirichlet ymin=300+9*t-x*t --robin xmax=2+t,280 --radiation ymax=0.7,350 --nu 1+u/300 --balance " \
        "--history h.csv " + " ".join("--flux " + side for side in SIDES)
    # The source is 20 t, which backward Euler takes at the end of each step.
    for steps, source in (("--dt 0.25 --steps 4", 12.5), ("--dt 0.25 --steps 4 --set scheme=cn --lumped", 10),
                          ("--dt 0.25 --steps 4 --set scheme=dg2", 10), ("--end 1 --set time.rtol=1e-3", 10)):
        result = solve(f"{flags} {steps}")
        stored, balance, columns = 7 * (result["u_integral"] - 300), result["balance"], history("h.csv")
        close(balance["stored"], stored)
        close(balance["source"], source)
        close(balance["boundary"], stored - source, 1e-7)
        close(sum(result["heats"].values()), stored - source, 1e-7)
        close(columns["stored heat"][-1], stored)
        assert max(map(abs, columns["imbalance"])) < 1e-7 * stored
        if source == 12.5:
            close(sum(0.25 * flux for side in SIDES for flux in columns["flux " + side][1:]), stored - source, 1e-7)


def latent_heat_sinks_and_convection_are_in_the_balance():
    result = solve(TIGHT + PLATE + "--dt 0.2 --steps 10 --enthalpy soft=u+2*table(u,0.2,0,0.4,1) --capacity hard=2 "
                   "--sigma 0.5 --beta 1,0.2 --supg --dirichlet left=1 --robin 2=1 --balance")
    assert result["balance"]["stored"] > 2 and abs(result["balance"]["imbalance"]) < 1e-8


def a_loose_tolerance_shows_as_an_imbalance():
    flags = "--box 30x30 --dt 0.01 --steps 8 --source 1 --balance --subdomains 3x3 --set method=stbddc --set rtol="
    loose, tight = (abs(solve(flags + rtol)["balance"]["imbalance"]) / 0.08 for rtol in ("1e-2", "1e-10"))
    assert tight < 1e-9 < loose < 1e-2


def names_stay_text():
    names = ["=1+1", "+x", "-x", "@a", " =b", 'a,"b"', "c;=d", "é°"]
    probes = [f"--probe={name}=1,1" for name in names]
    result = solve(PLATE + "--dt 1 --steps 1 --history h.csv", "--flux", "x=2 <&>", *probes)
    assert list(result["probes"]) == names
    assert list(history("h.csv")) == ["time", "'=1+1", "'+x", "'-x", "'@a", "' =b", 'a,"b"', "c;'=d", "é°",
                                      "flux x=2 <&>"]


def the_summary_tells_each_result():
    done = run("--box 4 --steady --source 2 --probe middle=0.5 --flux xmin --balance --history h.csv")
    lines = done.stdout.splitlines()
    assert "probe     middle: 0.25" in lines and "flux      xmin: -1 into the domain" in lines
    assert any(line.startswith("balance   0 stored = 2 from sources + -2 through the boundary") for line in lines)
    assert history("h.csv")["middle"] == [0.25]


def a_flux_without_a_value_at_the_start_is_recorded_from_the_first_step():
    solve("--box 4 --dt 1 --steps 4 --neumann xmin=1/sqrt(t) --flux xmin --history h.csv")
    flux = history("h.csv")["flux xmin"]
    assert math.isnan(flux[0]) and flux[4] == 0.5


def a_full_disk_leaves_whole_rows_and_a_run_that_fails_at_once_leaves_the_file():
    flags = "--box 2 --dt 1 --steps 500 --neumann 0 --probe p=0 --history h.csv --source "
    refused("cannot write h.csv", flags + "1/3", status=1, limits={resource.RLIMIT_FSIZE: 1000})
    written, columns = Path("h.csv").read_text(), history("h.csv")
    assert written.endswith("\n") and len(columns["p"]) > 30
    close(columns["p"][-1], columns["time"][-1] / 3, 1e-5)
    refused("not a number", flags + "sqrt(-t)")
    assert Path("h.csv").read_text() == written


def wrong_requests_are_refused_with_the_cause():
    for flags, cause in (
        ("--probe far=2.01,1", 'the probe "far" at (2.01, 1, 0) is outside the mesh; the nearest node is 0.01 away'),
        ("--probe above=1,1,0.1", "outside the mesh"),
        ("--probe p=1", "NAME=X,Y on this mesh"),
        ("--probe 1,1", "NAME=X,Y"),
        ("--probe p=0,5,0,5", "NAME=X,Y"),
        ("--probe =1,1", "the name of a probe"),
        ("--probe p=1,1 --probe p=0,0", "two probes"),
        ("--probe time=1,1", "other columns"),
        ("--flux top", 'no group called "top"'),
        ("--flux seam", "faces inside the mesh"),
        ("--flux hard --dirichlet left=0", "neither faces nor a node where u is prescribed"),
        ("--history h.csv", "nothing to write"),
        ("--balance --history no/h.csv", "No such file"),
        ("--balance --history u.pvd --output u.pvd", "the same file"),
    ):
        refused(cause, PLATE + "--dt 1 --steps 1000000000 " + flags)


main(globals())
