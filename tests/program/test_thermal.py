"""Radiation, latent heat, tensors and the lumped mass, against published values and closed forms."""

import math

from program import MESHES, close, history, main, refused, solve

TIGHT = "--set rtol=1e-11 "
PLATE = f"--mesh '{MESHES}/plate_41.msh' "
SIGMA = 5.670374419e-8


def _root(function, low, high):
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) > 0) == (function(low) > 0) else (low, middle)
    return low


# The next three are from The Standard NAFEMS Benchmarks (1990), whose targets have three digits.

def nafems_t2_a_bar_that_radiates():
    result = solve("--box 10 --size 0.1 --steady --nu 55.6 --dirichlet xmin=1000 --radiation xmax=0.98,300 "
                   "--probe B=0.1")
    assert round(result["probes"]["B"]) == 927


def nafems_t3_a_wall_under_a_sine():
    wall = "--box 40 --order 2 --size 0.1 --nu 35 --capacity 440.5*7200 --dirichlet xmin=0 " \
           "--dirichlet xmax=100*sin(pi*t/40) --probe P=0.08 "
    for steps in ("--dt 0.1 --steps 320 --set scheme=cn", "--end 32"):
        result = solve(wall + steps)
        assert round(result["probes"]["P"], 1) == 36.6 and result["time"] == 32


def nafems_t4_a_plate_with_convection():
    result = solve("--box 24x40 --order 2 --size 0.6x1 --steady --nu 52 --dirichlet ymin=100 --robin xmax=750,0 "
                   "--robin ymax=750,0 --probe E=0.6,0.2")
    assert round(result["probes"]["E"], 1) == 18.3


def a_steep_flux_converges_to_its_physical_root():
    wall = "--box 20x20 --size 0.1x0.1 --nu 0.5 --initial 300 --dirichlet xmin=1500 --neumann xmax=5.67e-8*(300^4-u^4) "
    expected = _root(lambda u: 5 * (1500 - u) - 5.67e-8 * (u**4 - 300**4), 300, 1500)
    for steps in ("--steady", "--dt 1 --steps 20"):
        close(solve(wall + steps)["u_min"], expected, 1e-5)
    close(solve("--box 9 --size 9 --dirichlet xmin=1 --neumann xmax=-1e6*u^2 --steady")["u_min"], 3.33278e-4, 1e-8)


def radiation_alone_fixes_a_steady_state_even_from_0_kelvin():
    result = solve("--box 20 --steady --nu 50 --source 1e4 --radiation 0.8,3")
    close(result["u_min"], (5e3 / (0.8 * SIGMA) + 3**4)**0.25, 1e-6)


def newtons_method_has_the_derivative_of_every_term():
    """From 1% off, exact derivatives gain 11 digits in 3 or 4 iterations. Without one, that takes 7 or more."""
    u = "(2+x+y)"
    held = f"--dirichlet {u} "
    cases = [(u, terms) for terms in (
        held + f"--nu u^2 --source -4*{u}", held + "--nu 1+u,u,u/2 --source -3", held + "--nu 1+grad_u^2",
        held + f"--sigma 9*u --source 9*{u}^2", held + f"--source 9*({u}^3-u^3)", held + f"--beta 3*u,0 --source 3*{u}",
        f"--neumann 1+{u}^2-u^2", f"--robin u,{u}+1/u")]
    hot = "(500+x+y)"
    cases += [(hot, f"--radiation u/1000,u/2 --neumann 1+{SIGMA}*15/16000*{hot}^5")]
    for exact, terms in cases:
        result = solve(f"{TIGHT} --box 6x6 --steady --exact {exact} --initial {exact}*(1+0.01*sin(7*x*y)) "
                       f"--dirichlet xmin={exact} --dirichlet ymin={exact} {terms}")
        assert result["l2_error"] < 1e-9 and result["nonlinear_iterations"] <= 5, (terms, result)


def a_source_that_feeds_on_u_finds_its_stable_state():
    # Far from the walls, logistic growth ends at 1. The other root is 0.
    close(solve("--box 100 --steady --source 1000*u*(1-u) --initial 0.1")["u_max"], 1, 1e-5)


def a_peak_of_the_capacity_takes_its_heat_at_any_step_size():
    # 2e9 J/m^3 go in, and the peak takes half.
    block = "--box 8x8 --size 0.01x0.01 --nu 200 --capacity 2.5e6+(u>900&&u<920?5e7:0) --source 1e8 --neumann 0 " \
        "--initial 805 "
    for steps in ("--dt 0.1 --steps 200", "--dt 20 --steps 1", "--dt 5 --steps 4 --set scheme=dg1"):
        result = solve(block + steps)
        close(result["u_min"], 1205, 1e-6)
        close(result["u_max"], 1205, 1e-6)


def a_jump_of_the_enthalpy_takes_its_heat_at_any_step_size():
    block = "--box 8x8 --size 0.01x0.01 --nu 200 --enthalpy 2.5e6*u+1e9*(u>900) --neumann xmin=1e6 --initial 805 "
    for steps, ranks in (("--dt 1 --steps 20 --subdomains 2x2", 2), ("--dt 10 --steps 2 --lumped", 1),
                         ("--dt 10 --steps 2", 1)):
        close(solve(block + steps, ranks=ranks)["u_integral"] / 1e-4, 1205, 1e-6)


def two_materials_share_the_heat_where_they_meet():
    # Of 100 units, the soft half takes 2 u + 50 and the hard half 3 u.
    for hard in ("--capacity hard=3", "--enthalpy hard=3*u+7"):
        result = solve(PLATE + f"--enthalpy soft=2*u+50*(u>4) {hard} --neumann 0 --source soft=t<1.5?100:0 --nu 100 "
                       "--dt 1 --steps 12")
        close(result["u_min"], 10, 1e-5)
        close(result["u_max"], 10, 1e-5)


def a_straight_enthalpy_is_a_capacity():
    flags = TIGHT + f"--mesh '{MESHES}/plate_tri6_quad9.msh' --dt 0.1 --steps 5 --initial x*y --dirichlet left=t " \
        "--robin 2=3,1 "
    plain = solve(flags + "--capacity 2 --capacity hard=5")
    close(solve(flags + "--enthalpy 2*u --enthalpy hard=5*(u-1)")["u_sum"], plain["u_sum"])


def neumanns_freezing_front_is_met_within_one_percent():
    # Water at 2 degrees against a wall at -10; Carslaw and Jaeger, Conduction of Heat in Solids, section 11.2.
    capacity, latent, diffusivity, end = 2e6, 3e8, 1e-6, 3600

    def surplus_at_front(s):
        return math.exp(-s * s) * (10 / math.erf(s) - 2 / math.erfc(s)) - s * math.sqrt(math.pi) * latent / capacity

    rate = _root(surplus_at_front, 0.01, 1)
    front = 2 * rate * math.sqrt(diffusivity * end)
    halfway = -10 + 10 * math.erf(rate / 2) / math.erf(rate)
    for mass in ("--lumped", ""):
        result = solve("--box 1000 --size 0.25 --nu 2 --enthalpy 2e6*u+3e8*(u>0) --initial 2 --dirichlet xmin=-10 "
                       f"--dt 20 --steps 180 {mass} --probe ice={0.99 * front} --probe water={1.01 * front} "
                       f"--probe P={front / 2} --flux xmin")
        assert result["probes"]["ice"] < -1e-3 and result["probes"]["water"] > -1e-9
        close(result["probes"]["P"], halfway, 0.01)
        close(result["heats"]["xmin"], -2 * 2 * 10 * math.sqrt(end / (math.pi * diffusivity)) / math.erf(rate), 0.01)


def ice_that_conducts_better_than_water_has_neumanns_front_too():
    ice, water, capacity, latent, end = 2.2, 0.6, 2e6, 3e8, 2000
    ratio = math.sqrt(ice / water)

    def surplus_at_front(s):
        return 20 * math.exp(-s * s) / math.erf(s) - 5 / ratio * math.exp(-(s * ratio)**2) / math.erfc(s * ratio) \
            - s * math.sqrt(math.pi) * latent / capacity

    front = 2 * _root(surplus_at_front, 0.01, 1) * math.sqrt(ice / capacity * end)
    result = solve("--box 600 --size 0.1 --nu u<273?2.2:0.6 --enthalpy 2e6*u+3e8*table(u,272.99,0,273.01,1) --lumped "
                   f"--initial 278 --dirichlet xmin=253 --dt 20 --steps 100 --probe ice={0.99 * front} "
                   f"--probe water={1.01 * front}")
    assert result["probes"]["ice"] < 272.99 < result["probes"]["water"]


def a_front_that_multigrid_cannot_follow_is_left_to_a_stronger_method():
    flags = "--box 100x100 --size 0.05x0.05 --nu 2 --enthalpy 2e6*u+3e8*table(u,272.5,0,273.5,1) --initial 278 " \
        "--dirichlet xmin=253 --robin ymin=50,253 --dt 20 --steps 1 "
    result = solve(flags)
    assert result["nonlinear_iterations"] < 30
    close(result["u_sum"], solve(flags + "--set method=direct")["u_sum"], 1e-6)


def a_conductivity_that_jumps_carries_the_flux_of_its_integral():
    for box, ranks in (("7x3", 1), ("5x3 --simplices --order 2 --subdomains 2x1", 2), ("4x2x2 --simplices", 1)):
        result = solve(f"{TIGHT} --box {box} --steady --nu u<0.4?1:100 --dirichlet xmin=0 --dirichlet xmax=1 "
                       "--flux xmax", ranks=ranks)
        close(result["fluxes"]["xmax"], 0.4 + 60, 1e-7)
    dry = solve(TIGHT + "--box 40 --nu u>0?u^2:0 --initial x<0.21 --neumann 0 --lumped --dt 0.001 --steps 10")
    assert abs(dry["u_min"]) < 1e-9 and dry["u_max"] < 0.99
    close(dry["u_integral"], 8.5 / 40)


def error_control_misses_no_pulse():
    for pulses, heat in (("mod(t,60)>50", 100), ("mod(t,60)<0.1", 1), ("t>200&&t<200.001", 0.001),
                         ("table(t,200,0,201,1,202,0)", 1), ("exp(-(t-200)^2)", math.sqrt(math.pi))):
        result = solve(f"--box 4 --neumann 0 --source 2*x*({pulses}) --end 600")
        close(result["u_integral"] / heat, 1, 1e-3)


def a_lumped_mass_does_not_undershoot():
    quench = "--box 100 --size 0.1 --nu 45 --capacity 3.6e6 --initial 300 --dirichlet xmin=1300 --dt 1e-3 --steps 10 "
    assert solve(quench)["u_min"] < 277 and solve(quench + "--lumped")["u_min"] >= 300 - 1e-6
    for mesh in ("plate_tri6_quad8.msh", "hybrid_serendipity.msh"):
        result = solve(f"--mesh '{MESHES / mesh}' --lumped --capacity 4 --source 8 --neumann 0 --nu 1e6 --dt 1 "
                       "--steps 2")
        close(result["u_max"], 4, 1e-4)


def a_tensor_conducts_along_its_own_axes():
    # Each entry meets a second derivative of another size.
    u = "x^2+10*y^2+100*z^2+1000*x*y+1e4*y*z+1e5*x*z"
    for box, nu, divergence in (("2x2", "2,3", 64), ("2x2", "2,3,1", 2064), ("2x2", "2,1,1.0,3", 2064),
                                ("2x2x2", "2,3,4", 864), ("2x2x2", "5,6,7,1,2,3", 643530),
                                ("2x2x2", "5,1,3,1,6,2,3,2,7", 643530)):
        result = solve(f"{TIGHT} --box {box} --order 2 --steady --nu {nu} --source -{divergence} --dirichlet {u} "
                       f"--exact {u}")
        assert result["l2_error"] < 1e-7, nu
    mixed = solve(TIGHT + PLATE + "--steady --nu 2,9 --nu hard=4 --dirichlet left=0 --neumann 2=4")
    close(mixed["u_max"], 2 + 1)


def expressions_have_steps_waves_and_tables():
    solve("--box 1 --dt 1 --steps 7 --probe u=0 --history h.csv", "--dirichlet",
          "floor(t/2-1)+10*ceil(t/3)+100*mod(t-5,3)+1000*table(t, 2,1, 4,2, 4,5, 6,7)")
    table = [1, 1, 1.5, 5, 6, 7, 7]
    for t, value in enumerate(history("h.csv")["u"][1:], 1):
        close(value, t // 2 - 1 + 10 * math.ceil(t / 3) + 100 * ((t - 5) % 3) + 1000 * table[t - 1])


def a_load_gives_the_same_whether_or_not_its_form_makes_it_cheap():
    """Inside a function, a load is evaluated as it stands."""
    loads = ("3*t", "-x*t/(1+y)*2e-1", "-2^t*-x", "x/(1+t)^2*sin(t)", "x*t+1", "x*t<0.3",
             "1e+1*(y<0.6)*(mod(t,0.2)<0.15)", "y>0.4 && t>0.15 ? ln(y-0.4)*ln(t-0.15) : 0",
             "t<0.25 ? 0 : y<0.4 ? 0 : ((y*t))", "y<0.4 ? t<0.25 ? 1 : y : 0.0", "y<0.4 || t<0.25 ? 1 : 0",
             "y<0.4 && t<0.25 ? 1 : 0+y", "(y<0.2)*t - (y>0.7)/(1+y*t)", "y*t<0.1 ? 0 : y>0.6", "y<0.4 ? 1-u/9 : 0")

    def solve_with(f, ranks):
        return solve(TIGHT + PLATE + "--dt 0.1 --steps 4 --source 2 --beta 1,0 --supg --balance", f"--source=hard={f}",
                     f"--neumann=left={f}", f"--robin=2=1+x,{f}", ranks=ranks)

    for load in loads:
        given = solve_with(load, 2 if load in (loads[0], loads[-1]) else 1)
        plain = solve_with(f"min({load},1e9+x*t)", 1)
        close(given["u_sum"], plain["u_sum"])
        close(given["balance"]["source"], plain["balance"]["source"])


def wrong_physics_is_refused_with_the_cause():
    steps = "--box 4x4 --dt 1 --steps 4 "
    for flags, cause in (
        ("--nu 1,1,2", "not positive definite"),
        ("--nu 1,x-0.5", "not positive definite near"),
        ("--nu 2,1,0,2", "not symmetric"),
        ("--enthalpy -u", "falls or stays level at the initial value u = 0"),
        ("--enthalpy u-0.5*(u>2) --source 1 --neumann 0", "falls or stays level just above u = 2,"),
        ("--enthalpy u+(u>1&&u<1.1) --source 1 --neumann 0", "just above u = 1.1,"),
        ("--capacity 2-u --source 1 --neumann 0", "the capacity is not positive just above u = 2,"),
        ("--nu u<1?1:-1 --initial 2*x", "the diffusion coefficient is"),
        ("--enthalpy u*x", "in u alone"),
        ("--enthalpy u --capacity 2", "takes the place of --capacity"),
        ("--radiation 1.2,300", "must not exceed 1"),
        ("--radiation 1,-20", "in kelvin"),
        ("--radiation 0.9", "takes 2 expressions"),
        ("--source table(t,0,1,2)", "at least two pairs"),
        ("--source table(t,1,1,0,2)", "must ascend"),
    ):
        refused(cause, steps + flags)


main(globals())
