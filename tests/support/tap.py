"""Runs Python functions as tests, with TAP output. A test's name states the fact that it checks."""

import traceback
from unittest import SkipTest


def facts(namespace):
    """The functions of a test module, given its globals(), but for those whose names begin with an underscore."""
    return [(name, value) for name, value in namespace.items()
            if getattr(value, "__globals__", None) is namespace and not name.startswith("_")]


def run(tests, comm=None):
    """Takes (name, function) pairs, and returns the exit status. With a communicator, all its ranks must pass."""
    say = print if comm is None or comm.rank == 0 else lambda *words, **settings: None
    failures = 0
    say(f"1..{len(tests)}")
    for number, (name, test) in enumerate(tests, 1):
        failed, note = False, ""
        try:
            test()
        except SkipTest as reason:
            note = f" # SKIP {reason}"
        except Exception:
            traceback.print_exc()
            failed = True
        failed = any(comm.allgather(failed)) if comm else failed
        say(f"{'not ok' if failed else 'ok'} {number} - {name}{note}", flush=True)
        failures += failed
    return 1 if failures else 0
