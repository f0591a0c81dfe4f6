"""Expressions in t, u and grad_u, against closed forms."""

import math

from program import MESHES, close, main, refused, solve

TIGHT = "--set rtol=1e-11 "


def a_conductivity_in_time_keeps_a_linear_solution():
    plane = "1+x+2*y+3*t"
    for split in ("--subdomains 3x2", "--subdomains 4 --time-ranks 3 --set scheme=dg1"):
        result = solve(f"{TIGHT} --box 12x12 --dt 0.05 --steps 20 --nu 1+t*x --source 3-t --initial {plane} "
                       f"--dirichlet {plane} --exact {plane} {split}", ranks=3)
        assert result["method"] == "stbddc" and result["l2_error"] < 1e-8 and result["nonlinear_iterations"] == 0


def a_conductivity_in_u_gives_the_kirchhoff_profile():
    # u + u^2/2 is linear, and these elements are exact at the nodes.
    result = solve(f"{TIGHT} --box 10x3 --steady --nu 1+u --dirichlet xmin=0 --dirichlet xmax=3 --subdomains 2x1",
                   ranks=2)
    close(result["u_sum"], 4 * sum(math.sqrt(1 + 1.5 * i) - 1 for i in range(11)), 1e-8)
    assert result["nonlinear_iterations"] > 1


def u_and_its_gradient_are_right_on_mixed_cells_of_second_order():
    exact, size = "1+x^2+y+t", "sqrt(4*x^2+1)"
    result = solve(f"{TIGHT} --mesh '{MESHES}/plate_tri6_quad9.msh' --dt 0.1 --steps 6 --slabs 3 --subdomains 2 "
                   f"--nu '1+(grad_u-{size})^2' --source '-1+({exact})^2-u^2+grad_u-{size}' "
                   f"--initial {exact} --dirichlet {exact} --exact {exact} --set scheme=cn")
    assert result["l2_error"] < 1e-8 and result["nonlinear_iterations"] > 1


def a_face_can_radiate():
    # The flux -u^4 + 14 at u = 2 is -2, the slope from 4 at the other end.
    result = solve(f"{TIGHT} --box 8x2 --steady --dirichlet xmin=4 --initial 3 --robin xmax=u^3 --neumann xmax=14")
    close(result["u_min"], 2, 1e-8)


def an_iterate_with_a_negative_conductivity_is_not_the_end():
    # The first correction, with nu = 0.01, overshoots to u = 100. In truth 0.01 u + 5 u^2 = x (2 - x).
    result = solve(f"{TIGHT} --box 20 --steady --nu 'u < 1 ? 0.01+10*u : -1' --source 2 --dirichlet xmin=0")
    close(result["u_max"], (math.sqrt(0.01**2 + 20) - 0.01) / 10)


def only_terms_of_the_equation_may_use_the_solution():
    refused("the Dirichlet value cannot depend on the solution", "--box 4x4 --steady --dirichlet u")
    refused("the initial value cannot depend on the solution", "--box 4x4 --steady --initial grad_u")
    refused("may use u, but not grad_u", "--box 4x4 --steady --dirichlet xmax=0 --neumann xmin=grad_u")


main(globals())
