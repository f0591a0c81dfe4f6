"""Runs clang-tidy on those of the files that the build compiles, once each and on all cores.

Usage: tidy.py BUILD FILE...
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path


def commands_by_file(build: Path) -> dict[Path, dict[str, str]]:
    """One command for each file, although the kernels are compiled once for each instruction set."""
    commands = json.loads((build / "compile_commands.json").read_text())
    return {Path(command["directory"], command["file"]).resolve(): command for command in commands}


def is_tidy(database: str, file: Path) -> bool:
    # The commands may hold flags that only GCC knows.
    run = subprocess.run(["clang-tidy", "--quiet", "-p", database, "--extra-arg=-Wno-unknown-warning-option",
                          "--extra-arg=-Wno-ignored-optimization-argument", "--extra-arg=-Qunused-arguments", file],
                         capture_output=True, text=True)
    if run.returncode:
        print(run.stdout or run.stderr, end="", flush=True)
    return run.returncode == 0


def main(build: Path, files: list[Path]) -> int:
    commands = commands_by_file(build)
    with tempfile.TemporaryDirectory() as database, ThreadPoolExecutor(os.cpu_count()) as pool:
        Path(database, "compile_commands.json").write_text(json.dumps(list(commands.values())))
        results = list(pool.map(partial(is_tidy, database), [file for file in files if file in commands]))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), [Path(name).resolve() for name in sys.argv[2:]]))
