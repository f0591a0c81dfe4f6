"""Runs Python functions as tests, with TAP output. A test's name states the fact that it checks."""

import traceback
from unittest import SkipTest


def run(tests):
    """Takes (name, function) pairs, and returns the exit status."""
    failed = 0
    print(f"1..{len(tests)}")
    for number, (name, test) in enumerate(tests, 1):
        try:
            test()
            print(f"ok {number} - {name}", flush=True)
        except SkipTest as reason:
            print(f"ok {number} - {name} # SKIP {reason}", flush=True)
        except Exception:
            traceback.print_exc()
            print(f"not ok {number} - {name}", flush=True)
            failed += 1
    return 1 if failed else 0
