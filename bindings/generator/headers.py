"""Reads the public headers. They use so little of C that patterns suffice, and anything else is refused."""

import re
from dataclasses import dataclass, field
from pathlib import Path


class Unbindable(Exception):
    """The headers hold something that the generator does not know how to bind."""


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str  # without const and stars
    const: bool
    stars: int


@dataclass
class Routine:
    """A function, or the type of a callback."""

    name: str
    result: str
    parameters: list[Parameter]
    comment: str
    source: str


@dataclass
class Paragraph:
    """A comment with the declarations under it, or a heading with its introduction."""

    comment: str = ""
    heading: str = ""
    sources: list[str] = field(default_factory=list)
    functions: list[Routine] = field(default_factory=list)


@dataclass
class Interface:
    paragraphs: dict[str, list[Paragraph]] = field(default_factory=dict)  # by header
    handles: list[str] = field(default_factory=list)
    constants: dict[str, int] = field(default_factory=dict)
    callbacks: dict[str, Routine] = field(default_factory=dict)
    functions: dict[str, Routine] = field(default_factory=dict)


PREPROCESSING = re.compile(r"#ifdef __cplusplus.*?#endif|^#[^\n]*", re.DOTALL | re.MULTILINE)
COMMENT = r"/\*(?:(?!\*/).)*\*/"
TOKEN = re.compile(rf"(?P<gap>\n\s*\n)|(?P<comment>{COMMENT})|(?P<declaration>\w(?:{COMMENT}|[^;])*;)", re.DOTALL)


def comment_text(comment: str) -> str:
    return "\n".join(re.sub(r"^ \*( |$)", "", line) for line in comment[2:-2].splitlines()).strip()


def read_parameters(text: str) -> list[Parameter]:
    parameters = []
    for item in [] if text == "void" else text.split(","):
        match = re.fullmatch(r"(const )?(\w+) (\**)(\w+)", item.strip())
        if not match:
            raise Unbindable(f"cannot read the parameter '{item.strip()}'")
        parameters.append(Parameter(match[4], match[2], bool(match[1]), len(match[3])))
    return parameters


def read_declaration(source: str, paragraph: Paragraph, interface: Interface) -> None:
    paragraph.sources.append(source.replace("STBDDC_API ", "").replace("\n" + " " * len("STBDDC_API "), "\n"))
    text = " ".join(re.sub(COMMENT, "", source, flags=re.DOTALL).split()).replace("( ", "(")
    if match := re.fullmatch(r"typedef struct (\w+) \1;", text):
        interface.handles.append(match[1])
    elif re.fullmatch(r"enum \{( ?\w+ = -?\d+ ?,?)+ ?\};", text):
        interface.constants.update((name, int(value)) for name, value in re.findall(r"(\w+) = (-?\d+)", text))
    elif match := re.fullmatch(r"typedef (int|void) \(\*(\w+)\)\((.*)\);", text):
        interface.callbacks[match[2]] = Routine(match[2], match[1], read_parameters(match[3]), paragraph.comment, text)
    elif match := re.fullmatch(r"STBDDC_API stbddc_status (\w+)\((.*)\);", text):
        interface.functions[match[1]] = Routine(match[1], "int", read_parameters(match[2]), paragraph.comment, text)
        paragraph.functions.append(interface.functions[match[1]])
    elif text != "typedef int stbddc_status;":
        raise Unbindable(f"cannot read the declaration '{text}'")


def read_header(path: Path, interface: Interface) -> list[Paragraph]:
    paragraphs = [Paragraph()]
    for token in TOKEN.finditer(PREPROCESSING.sub("", path.read_text())):
        if token["declaration"]:
            read_declaration(token[0], paragraphs[-1], interface)
        elif token["gap"]:
            paragraphs.append(Paragraph())
        elif heading := re.fullmatch(r"---- (.*?) ----\s*(.*)", comment_text(token[0]), re.DOTALL):
            paragraphs += [Paragraph(heading[2], heading[1]), Paragraph()]
        else:
            paragraphs.append(Paragraph(comment_text(token[0])))
    return [paragraph for paragraph in paragraphs if paragraph != Paragraph()]


def read_interface(folder: Path) -> Interface:
    interface = Interface()
    for path in sorted(folder.glob("*.h")):
        interface.paragraphs[path.name] = read_header(path, interface)
    return interface
