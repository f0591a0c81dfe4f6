"""Usage: python3 -m generator ROOT LIBRARY [--check]

Writes the generated files under ROOT. With --check it writes nothing, and fails if any would change.
"""

import sys
from pathlib import Path

from . import fortran, python, reference
from .headers import Unbindable, read_interface


def generated_files(root: Path, library: Path) -> dict[str, str]:
    interface = read_interface(root / "include")
    return {"bindings/fortran/stbddc.f90": fortran.module(interface),
            "bindings/python/stbddc/_api.py": python.module(interface),
            "doc/reference/options.md": reference.option_page(library, root / "lib/base/options"),
            **{f"doc/reference/{Path(header).stem}.md": reference.header_page(header, interface)
               for header in interface.paragraphs}}


def main(root: Path, library: Path, only_check: bool) -> str | None:
    try:
        files = generated_files(root, library)
    except Unbindable as problem:
        return str(problem)
    stale = [name for name, text in files.items() if not (root / name).exists() or (root / name).read_text() != text]
    if only_check and stale:
        return f"behind the headers or the option table: {', '.join(stale)}; run scripts/generate"
    for name in stale:
        (root / name).write_text(files[name])
    return None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2]).resolve(), sys.argv[3:] == ["--check"]))
