"""Writes the reference pages: the API from the headers, and the options from the library's table."""

import ctypes
import re
from pathlib import Path

from . import fortran, python
from .headers import Interface, Paragraph
from .signatures import signatures

NOTICE = "<!-- scripts/generate writes this page from {}. -->"


def prose(comment: str) -> str:
    """A comment as Markdown: lines that begin a list stay apart, and brackets and stars stay as they are."""
    text = re.sub(r"^(Integers|Reals|Texts):", r"- \1:", comment, flags=re.MULTILINE)
    lines = [line if line.startswith("    ") else re.sub(r"([*<|])", r"\\\1", line).replace("][", "]\\[")
             for line in text.splitlines()]
    return "\n".join(lines)


def paragraph_lines(paragraph: Paragraph, interface: Interface) -> list[str]:
    lines = [f"## {paragraph.heading.rstrip('.')}", ""] if paragraph.heading else []
    lines += ["```c", *paragraph.sources, "```", ""] if paragraph.sources else []
    lines += [prose(paragraph.comment), ""] if paragraph.comment else []
    names = [function.name for function in paragraph.functions]
    bound = [signature for signature in signatures(interface) if signature.name in names]
    forms = {"Fortran": [fortran.call_text(signature) for signature in bound],
             "Python": [python.Method(s, interface).synopsis() for s in bound if python.is_bound(s)]}
    quotes = [f"> {name}: " + ", ".join(f"`{call}`" for call in calls) for name, calls in forms.items() if calls]
    return lines + (["<br>\n".join(quotes), ""] if quotes else [])


def header_page(header: str, interface: Interface) -> str:
    lines = [NOTICE.format(f"include/{header}"), f"# Reference: `{header}`", ""]
    for paragraph in interface.paragraphs[header]:
        lines += paragraph_lines(paragraph, interface)
    return "\n".join(lines)


def option_rows(library: Path) -> list[dict[str, str]]:
    loaded, count, text = ctypes.CDLL(str(library)), ctypes.c_int(), ctypes.create_string_buffer(1024)

    def field(index: int, name: str) -> str:
        loaded.stbddc_get_option_text(index, name.encode(), text, ctypes.c_int64(len(text)))
        return text.value.decode()

    loaded.stbddc_get_option_count(ctypes.byref(count))
    return [{name: field(index, name) for name in ("key", "values", "default", "help")} for index in range(count.value)]


def preset_lines(folder: Path) -> list[str]:
    table = "".join(path.read_text() for path in folder.glob("*.def"))
    keys = dict(re.findall(r'^[A-Z]+\((\w+),\s*"([^"]+)"', table, re.MULTILINE))
    presets: dict[str, list[str]] = {}
    for preset, option, value in re.findall(r'\{"(\w+)", OPTION_(\w+), "([^"]*)"\}', table):
        presets.setdefault(preset, []).append(f"`{keys[option]}={value}`")
    rows = [f"| `{name}` | {', '.join(settings)} |" for name, settings in presets.items()]
    return ["## Presets", "", "`bddc.preset` changes these defaults. An option that is set keeps its value.", "",
            "| preset | defaults |", "|---|---|", *rows]


def option_page(library: Path, table_folder: Path) -> str:
    lines = [NOTICE.format("lib/base/options"), "# Reference: options", "",
             "Set an option with `stbddc_solver_set_option`, in Python also with `options={KEY: VALUE}`, and in the",
             "program with `--set KEY=VALUE`. A wrong key or value fails at once, and the message names the nearest.",
             ""]
    groups: dict[str, list[str]] = {}
    for row in option_rows(library):
        values = row["values"] if " " in row["values"] else ", ".join(f"`{v}`" for v in row["values"].split("|"))
        heading = f"`{row['key'].split('.')[0]}.`" if "." in row["key"] else "General"
        cells = (f"`{row['key']}`", values, f"`{row['default']}`", prose(row["help"]))
        groups.setdefault(heading, []).append(f"| {' | '.join(cells)} |")
    for heading, rows in groups.items():
        lines += [f"## {heading}", "", "| key | values | default | meaning |", "|---|---|---|---|", *rows, ""]
    return "\n".join(lines + preset_lines(table_folder)) + "\n"
