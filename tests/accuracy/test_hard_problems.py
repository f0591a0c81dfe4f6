"""With default tolerances, no method reports a wrong answer as converged."""

import sys
from functools import partial

import numpy as np
import stbddc
import tap
from hard_problems import BADLY_SCALED, HARD
from mpi4py import MPI
from random_bodies import TOLERANCE, count_outcomes

# The problems are small, so they are cut as a larger one would be.
CUT = {"subdomains": 8}


def check(make, methods, may_fail):
    problem = make()
    for options in methods:
        try:
            steps, _ = problem.solve(options)
        except (stbddc.NotConvergedError, stbddc.SingularError):
            if may_fail:
                continue
            raise
        assert problem.error(steps) <= TOLERANCE, f"{options}: the error is {problem.error(steps)}"


def random_bodies_are_right_or_refused():
    outcomes = count_outcomes(range(20), {"method": "stbddc"})
    assert not outcomes["WRONG"] and outcomes["right"] >= 16, outcomes


def solve_judges_each_field_that_it_is_told_of():
    problem = BADLY_SCALED["a small second field"]().assembled()
    steps = []
    stbddc.solve(problem.mass, problem.stiffness, problem.load, dirichlet=problem.fixed, dt=problem.dt,
                 steps=problem.steps, components=problem.components, options={"method": "stbddc"} | CUT,
                 output=lambda step, time, u: steps.append(u.copy()))
    assert problem.error(np.array(steps)) <= TOLERANCE


MAIN = [{}, {"method": "stbddc"}, {"method": "stbddc"} | CUT]
OTHERS = [{"method": name, "max_iterations": 100} | CUT for name in ("stbddc", "sequential", "schwarz", "multigrid")]
TESTS = [(f"{name} is right by default and with BDDC", partial(check, make, MAIN, False))
         for name, make in BADLY_SCALED.items()]
TESTS += [(f"{name} is right by default", partial(check, make, [{}], False)) for name, make in HARD.items()]
TESTS += [(f"{name} is right or refused with every method", partial(check, make, OTHERS, True))
          for name, make in (BADLY_SCALED | HARD).items()]
TESTS += [("random bodies are right or refused", random_bodies_are_right_or_refused),
          ("solve judges each field that it is told of", solve_judges_each_field_that_it_is_told_of)]
sys.exit(tap.run(TESTS, MPI.COMM_WORLD))
