"""Other people's meshes against independent results. They lie in ../shared/meshes beside the checkout.

Usage: test_reference.py PROGRAM [--all]
Each mesh runs on one arrangement of ranks, or with --all on every one.
"""

import csv
import sys
from unittest import SkipTest

from program import TESTS, close, main, solve

FOLDER = TESTS.parents[1] / "shared/meshes"
# Ranks, those in time, subdomains and slabs
ARRANGEMENTS = [(1, 1, 5, 4), (2, 1, 4, 3), (2, 2, 7, 4), (3, 1, 8, 5), (3, 3, 3, 7), (4, 1, 9, 2), (4, 2, 6, 4),
                (4, 4, 4, 10), (1, 1, 64, 4)]


def _flags(name):
    if not FOLDER.is_dir():
        raise SkipTest("there is no ../shared/meshes")
    return f"--mesh '{FOLDER / name}' --order 1 --steps 20 --source 1 --set method=stbddc "


def every_row_of_the_table_is_met_to_1e_6():
    _flags("")
    with open(FOLDER / "heat.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    errors = []
    for number, row in enumerate(rows):
        for ranks, in_time, parts, slabs in ARRANGEMENTS if "--all" in sys.argv else [ARRANGEMENTS[number % 9]]:
            split = f"--time-ranks {in_time} --subdomains {parts} --slabs {slabs}"
            result = solve(f"{_flags(row['file'])} --dt {row['dt']} {split}", ranks=ranks)
            assert result["unknowns"] == int(row["free_unknowns"]) and result["subdomains"] > 1 and result["slabs"] > 1
            errors.append(max(abs(result["u_max"] / float(row["max_u"]) - 1),
                              abs(result["u_integral"] / float(row["integral_u"]) - 1)))
            print(f"# {row['file']} on {ranks} with {split}: {result['iterations']} iterations, error {errors[-1]:.1e}")
    assert max(errors) <= 1e-6


def a_mesh_without_interior_nodes_gives_its_boundary_values():
    result = solve(_flags("dealii_3da_v41.msh") + "--dt 0.1 --dirichlet t+x --exact t+x --subdomains 4", ranks=2)
    assert result["unknowns"] == 0
    close(result["l2_error"], 0)


def a_closed_surface_warms_evenly():
    result = solve(_flags("petsc_surfacesphere.msh") + "--dt 0.1 --subdomains 4")
    close(result["u_min"], 2, 1e-5)
    close(result["u_max"], 2, 1e-5)


def hexahedra_pyramids_and_tetrahedra_hold_a_linear_solution():
    plane = "x+2*y+3*z+t"
    result = solve(_flags("arcane_hex_tet_pyr.msh") + f"--dt 0.1 --initial {plane} --dirichlet {plane} --exact {plane} "
                   "--set rtol=1e-11")
    assert result["cells"] == 1888 and result["unknowns"] > 0 and result["l2_error"] < 1e-8


def a_cube_that_is_periodic_along_x_takes_heat_through_four_sides():
    result = solve(_flags("petsc_binary32_periodic.msh") + "--dt 0.1 --neumann 1")
    assert result["unknowns"] == 131 - 29
    close(result["u_integral"], 2 * (1 + 4), 1e-5)


main(globals())
