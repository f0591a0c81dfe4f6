"""Lists the public names that the ABI check does not see. After a release, its output replaces names.txt.

Usage: names.py SOURCE-ROOT PROGRAM, with that build's Python package on the path
"""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import stbddc

RUNS = {"solve": "--box 4x4 --dt 0.1 --steps 2 --source 1 --exact 0", "iga": "--dim 1 --degree 2 --spans 4 --exact 0"}


def options(root):
    """The reference is made from the library's own table, and another test keeps it current."""
    for key, values in re.findall(r"^\| `([\w.]+)` \| (.*?) \|", (root / "doc/reference/options.md").read_text(), re.M):
        yield f"option {key}"
        yield from (f"option {key}={word}" for word in re.findall(r"`(\w+)`", values))
        if values.startswith("auto"):
            yield f"option {key}=auto"


def statistics(root):
    for source in (root / "lib").rglob("statistics.c"):
        yield from (f"statistic {key} {kind}" for key, kind in re.findall(r'\{"(\w+)", FACT_(\w+)', source.read_text()))


def program(path):
    for command, flags in RUNS.items():
        def output(words):
            return subprocess.run([path, command, *words.split()], capture_output=True, text=True, timeout=60).stdout
        yield from (f"flag {command} {flag}" for flag in re.findall(r"^  (--[a-z-]+)", output("--help"), re.M))
        yield from (f"json {command} {key}" for key in json.loads(output(flags + " --json")))


def python(owner, prefix):
    for name, member in vars(owner).items():
        if name.startswith("_") and name != "__init__" or inspect.ismodule(member):
            continue
        if not getattr(member, "__module__", "stbddc").startswith("stbddc") and callable(member):
            continue
        yield f"python {prefix}{name}"
        if inspect.isclass(member):
            yield from python(member, f"{prefix}{name}.")
        elif inspect.isfunction(member := getattr(member, "__func__", member)):
            for place, (word, parameter) in enumerate(inspect.signature(member).parameters.items()):
                how = "=" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
                if word != "self":
                    yield f"python {prefix}{name}({word}{how})"


def fortran(root):
    text = (root / "bindings/fortran/stbddc.f90").read_text().replace("&\n", "")
    for names in re.findall(r"^ *(?:public|.*, public) *::(.*)", text, re.M):
        yield from (f"fortran {name}" for name in re.findall(r"\bstbddc_\w+", names.lower()))


def all_names(root, path):
    return {*options(root), *statistics(root), *program(path), *python(stbddc, ""), *fortran(root)}


if __name__ == "__main__":
    print("\n".join(sorted(all_names(Path(sys.argv[1]), sys.argv[2]))))
