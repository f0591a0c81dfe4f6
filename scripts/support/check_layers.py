"""Checks the architecture: a layer of lib/ includes only earlier ones, the library's clients include only public
headers, and no modules depend on each other in a circle. A module is a source file with its header.

Usage: check_layers.py ROOT
"""

import graphlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

CLIENTS = ("lib/kits/fem", "tools", "examples", "bindings")
SUFFIXES = {".c", ".h", ".cpp", ".hpp", ".def", ".inc"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)
DEFINITION = re.compile(r"^(?!static|typedef)\w[^(){};=\n]*?(\w+)\([^{};]*\)\n\{", re.MULTILINE)
BODY = re.compile(r"\{.*?^\}", re.MULTILINE | re.DOTALL)


def layer_order(root: Path) -> list[str]:
    """The folders that lib/meson.build enters, in order."""
    return re.findall(r"^subdir\('([^'/]+)'\)", (root / "lib/meson.build").read_text(), re.MULTILINE)


def library_includes(root: Path, source: Path) -> Iterator[tuple[int, Path]]:
    """The line number and the path from the root of each file of lib/ that `source` includes."""
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if match := INCLUDE.match(line):
            candidates = (Path(os.path.normpath(folder / match[1])) for folder in (source.parent, root / "lib"))
            header = next((path for path in candidates if path.is_file()), None)
            if header and header.is_relative_to(root / "lib"):
                yield number, header.relative_to(root)


def objection(source: Path, header: Path, layers: list[str]) -> str | None:
    for client in CLIENTS:
        if source.is_relative_to(client):
            return None if header.is_relative_to(client) else f"{client} may use public headers only"
    layer, other = source.parts[1], header.parts[1]
    for name in (layer, other):
        if name not in layers:
            return f"{name} is not a layer in lib/meson.build"
    return f"{other} comes after {layer}" if layers.index(other) > layers.index(layer) else None


def violations(root: Path) -> Iterator[str]:
    layers = layer_order(root)
    sources = {path for folder in ("lib", *CLIENTS) for path in (root / folder).rglob("*") if path.suffix in SUFFIXES}
    for source in sorted(sources):
        name = source.relative_to(root)
        for number, header in library_includes(root, source):
            if reason := objection(name, header, layers):
                yield f"{name}:{number}: includes {header}, but {reason}"


def dependencies(root: Path) -> dict[Path, set[Path]]:
    """The modules that each one includes or calls. Calls count too, since a header may declare another's functions."""
    code = {path: COMMENT_OR_STRING.sub("", path.read_text()) for path in sorted((root / "lib").rglob("*.[ch]"))}
    module = {path: path.relative_to(root).with_suffix("") for path in code}
    home = {name: module[path] for path, text in code.items() for name in DEFINITION.findall(text)}
    graph: dict[Path, set[Path]] = {name: set() for name in module.values()}
    for path, text in code.items():
        called = {home[word] for body in BODY.findall(text) for word in re.findall(r"\w+", body) if word in home}
        included = {header.with_suffix("") for _, header in library_includes(root, path)}
        graph[module[path]] |= (called | included) - {module[path]}
    return graph


def circles(root: Path) -> Iterator[str]:
    graph = dependencies(root)
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
        yield "modules depend on each other: " + " -> ".join(map(str, circle))
        graph[circle[0]].remove(circle[1])


if __name__ == "__main__":
    project = Path(sys.argv[1]).resolve()
    sys.exit("\n".join([*violations(project), *circles(project)]) or 0)
