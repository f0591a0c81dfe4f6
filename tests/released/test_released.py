"""Every name that has been released still exists."""

import sys
from functools import partial
from pathlib import Path

import tap
from names import all_names

HERE = Path(__file__).resolve().parent
RELEASED = (HERE / "names.txt").read_text().splitlines()


def still_exist(kind, current):
    missing = [name for name in RELEASED if name.startswith(kind) and name not in current]
    assert not missing, missing


if __name__ == "__main__":
    current = all_names(HERE.parents[1], sys.argv[1])
    kinds = sorted({name.split()[0] for name in RELEASED})
    sys.exit(tap.run([(f"each released {kind} name still exists", partial(still_exist, kind, current))
                      for kind in kinds]))
