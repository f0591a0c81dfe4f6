"""Checks the architecture: a layer of lib/ includes only earlier ones, and the library's clients only public headers.

Usage: check_layers.py ROOT
"""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

CLIENTS = ("lib/fem", "tools", "examples", "bindings")
SUFFIXES = {".c", ".h", ".cpp", ".hpp", ".def", ".inc"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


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


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]).resolve())) or 0)
