"""Writes the Fortran module, into the frame of module.f90.in."""

import re
import textwrap
from pathlib import Path
from string import Template

from .headers import Interface
from .shapes import DEFAULTS
from .signatures import Argument, Role, Signature, borrowed_handles, needs_check, signature_of, signatures

KINDS = {"int": "c_int", "stbddc_status": "c_int", "int32_t": "c_int32_t", "int64_t": "c_int64_t", "double": "c_double"}
ARRAYS = (Role.ARRAY, Role.ARRAY_RESULT)


def number_type(c_type: str) -> str:
    return f"{'real' if c_type == 'double' else 'integer'}({KINDS[c_type]})"


def takes_any_kind(argument: Argument) -> bool:
    """Whether C reads an int, for which a host may have a wider default integer."""
    return argument.role == Role.NUMBER and KINDS[argument.type] == "c_int"


def indented(lines: list[str]) -> list[str]:
    return ["  " + line if line else "" for line in lines]


def continued(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    pieces = textwrap.wrap(line, 118, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return " &\n".join(pieces)


def dummies(signature: Signature) -> list[Argument]:
    """C's arguments without the lengths, and with the optional ones last."""
    extents = signature.extents(signature.having(*ARRAYS))
    kept = [a for a in signature.arguments if a.name not in extents and a.role != Role.TEXT_SIZE]
    return sorted(kept, key=lambda argument: (argument.optional, argument.role != Role.USER and argument.optional))


def call_text(signature: Signature, name: str = "") -> str:
    return f"{name or signature.name}({', '.join(argument.name for argument in dummies(signature))})"


def declaration(argument: Argument, c_type: str = "") -> str:
    role, rank = argument.role, ""
    if role in (Role.HANDLE, Role.NEW_HANDLE, Role.OLD_HANDLE):
        intent = {Role.HANDLE: "in", Role.NEW_HANDLE: "out", Role.OLD_HANDLE: "inout"}[role]
        text = f"type({argument.type}), intent({intent}), target"
    elif role in ARRAYS:
        intent = "in" if role == Role.ARRAY and "!" not in argument.marks else "inout"
        text = f"{number_type(c_type or argument.type)}, intent({intent}), target, contiguous"
        rank = "(..)" if "*" in argument.marks else f"({', '.join(':' * len(argument.axes))})"
    elif takes_any_kind(argument):
        text = "class(*), intent(in)"
    elif role == Role.NUMBER:
        text = f"{number_type(c_type or argument.type)}, intent(in)"
    elif role == Role.NUMBER_RESULT:
        text = f"{number_type(argument.type)}, intent(out), target"
    else:
        text = {Role.COMMUNICATOR: f"{c_type or 'integer(MPI_KIND)'}, intent(in)",
                Role.TEXT: "character(*), intent(in)",
                Role.TEXT_RESULT: "character(:), allocatable, intent(out)", Role.USER: "type(c_ptr), intent(in)",
                Role.CALLBACK: f"procedure({argument.type})"}[role]
    optional = ", optional" if argument.optional or role == Role.CALLBACK else ""
    return f"{text}{optional} :: {argument.name}{rank}"


def c_interface(signature: Signature) -> list[str]:
    groups: dict[str, list[str]] = {}
    for argument in signature.arguments:
        is_text = argument.role in (Role.TEXT, Role.TEXT_RESULT)
        if argument.role in (Role.NUMBER, Role.TEXT_SIZE):
            kind = f"{number_type(argument.type)}, value"
        else:
            kind = "character(kind=c_char), optional" if is_text else {
                Role.COMMUNICATOR: "integer(c_int), value", Role.CALLBACK: "type(c_funptr), value",
            }.get(argument.role, "type(c_ptr), value")
        groups.setdefault(kind, []).append(argument.name + "(*)" * is_text)
    names = ", ".join(argument.name for argument in signature.arguments)
    body = ["import", *(f"{kind} :: {', '.join(members)}" for kind, members in groups.items())]
    return ["interface", f"  integer(c_int) function in_c({names}) bind(c, name='{signature.symbol}')",
            *indented(indented(body)), "  end function", "end interface"]


class Wrapper:
    """The function that checks Fortran's arguments, turns them into C's, and calls C."""

    def __init__(self, signature: Signature, borrowed: set[str]) -> None:
        self.signature, self.borrowed = signature, borrowed
        self.extents = signature.extents(signature.having(*ARRAYS))
        owned = [handle for handle in signature.having(Role.HANDLE) if handle.type not in borrowed]
        self.context = f"{owned[0].name}%context" if owned else "c_null_ptr"
        self.locals: list[str] = []
        self.before: list[str] = []
        self.after: list[str] = []

    def local(self, name: str, kind: str, absent: str, given: str) -> str:
        self.locals.append(f"{kind} :: {name}_c")
        self.before += [f"{name}_c = {absent}"] * bool(absent) + [f"if (present({name})) {name}_c = {given}"]
        return f"{name}_c"

    def number(self, argument: Argument) -> str:
        name = argument.name
        value = f"narrow({name})" if takes_any_kind(argument) else name
        if name in DEFAULTS:
            return self.local(name, number_type(argument.type), DEFAULTS[name][0], value)
        if extent := self.extents.get(name):
            axis = 0 if "*" in extent.array.marks else len(extent.array.axes) - extent.axis
            length = f"extent({extent.array.name}, {axis})" + f" - {extent.excess}" * bool(extent.excess)
            self.locals.append(f"{number_type(argument.type)} :: {name}")
            self.before.append(f"{name} = {length if argument.type == 'int64_t' else f'int({length}, c_int)'}")
            return name
        return value

    def in_axis(self, axis: str) -> str:
        narrowed = {a.name for a in self.signature.arguments if takes_any_kind(a) and a.name not in self.extents}
        return re.sub(r"\w+", lambda word: f"narrow({word[0]})" if word[0] in narrowed else word[0], axis)

    def handle(self, argument: Argument) -> str:
        name = argument.name
        if argument.type in self.borrowed:
            return f"c_loc({name})"
        pointer = f"{name}%ptr" if argument.role == Role.HANDLE else f"c_loc({name}%ptr)"
        if argument.role != Role.HANDLE:
            context = f"{name}%ptr" if argument.type == "stbddc_context" else self.context
            self.after.append(f"if (present({name})) " * argument.optional
                              + f"{name}%context = context_for({name}%ptr, {context})")
        return self.local(name, "type(c_ptr)", "c_null_ptr", pointer) if argument.optional else pointer

    def actual(self, argument: Argument) -> str:
        name, role = argument.name, argument.role
        if role == Role.NUMBER:
            return self.number(argument)
        if role in (Role.HANDLE, Role.NEW_HANDLE, Role.OLD_HANDLE):
            return self.handle(argument)
        if role == Role.TEXT:
            text = f"trim({name}) // c_null_char"
            return self.local(name, "character(:, c_char), allocatable", "", text) if argument.optional else text
        if role == Role.TEXT_RESULT:
            self.locals.append(f"character(kind=c_char) :: {name}_c(TEXT_SIZE)")
            self.before.append(f"{name}_c(1) = c_null_char")
            self.after.append(f"{name} = stbddc_string({name}_c)")
            return f"{name}_c"
        if role == Role.CALLBACK:
            return self.local(name, "type(c_funptr)", "c_null_funptr", f"c_funloc({name})")
        if role == Role.USER:
            return self.local(name, "type(c_ptr)", "c_null_ptr", name)
        return {Role.TEXT_SIZE: "TEXT_SIZE", Role.COMMUNICATOR: f"int({name}, c_int)"}.get(role, f"address({name})")

    def checks(self) -> list[str]:
        lines = [f"call expect({self.context}, '{self.signature.name}', '{array.name}', {array.name}, "
                 f"[integer(c_int64_t) :: {', '.join(map(self.in_axis, reversed(array.axes)))}], outcome)"
                 for array in self.signature.having(*ARRAYS) if needs_check(array, self.extents)]
        agreement = [f"outcome = agree({self.context}, outcome)"] * self.signature.collective
        return ["outcome = STBDDC_OK", *lines, *agreement, "if (outcome /= STBDDC_OK) return"] if lines else []

    def lines(self) -> list[str]:
        call = f"outcome = in_c({', '.join(self.actual(argument) for argument in self.signature.arguments)})"
        body = [*map(declaration, dummies(self.signature)), *self.locals, *c_interface(self.signature), *self.before,
                *self.checks(), call, *self.after]
        return [f"integer(c_int) function {call_text(self.signature)} result(outcome)", *indented(body), "end function"]


def variants(signature: Signature) -> dict[str, list[Argument]]:
    """Further forms of the function, by their names, with the arguments that differ in each: for mpi_f08's
    communicators, and for 32-bit integers in place of 64-bit ones."""
    communicators = signature.having(Role.COMMUNICATOR)
    wide = [a for a in dummies(signature) if a.type == "int64_t" and a.role in (Role.NUMBER, Role.ARRAY)]
    forms = {"_f08": communicators} if communicators else {}
    if not all(argument.optional for argument in wide):
        forms |= {suffix + "_int32": forms.get(suffix, []) + wide for suffix in ("", *forms)}
    return {signature.name + suffix: changed for suffix, changed in forms.items()}


def variant(signature: Signature, name: str, changed: list[Argument]) -> list[str]:
    arguments = dummies(signature)
    types = {a.name: "type(MPI_Comm)" if a.role == Role.COMMUNICATOR else "int32_t" for a in changed}
    forms = {Role.COMMUNICATOR: "{}%MPI_VAL", Role.NUMBER: "int({}, c_int64_t)", Role.ARRAY: "{}_wide"}
    arrays = [argument.name for argument in changed if argument.role == Role.ARRAY]
    actuals = ", ".join(forms[a.role].format(a.name) if a in changed else a.name for a in arguments)
    body = [*(declaration(a, types.get(a.name, "")) for a in arguments),
            *(f"integer(c_int64_t), allocatable :: {array}_wide(:)" for array in arrays),
            *(f"call widen({array}, {array}_wide)" for array in arrays), f"outcome = {signature.name}({actuals})"]
    return [f"integer(c_int) function {call_text(signature, name)} result(outcome)", *indented(body), "end function"]


def callback_declaration(argument: Argument) -> str:
    if argument.role in ARRAYS:
        intent = "in" if argument.role == Role.ARRAY else "inout"
        return f"{number_type(argument.type)}, intent({intent}) :: {argument.name}({', '.join(argument.axes[::-1])})"
    if argument.role == Role.NUMBER:
        return f"{number_type(argument.type)}, value :: {argument.name}"
    return {Role.USER: "type(c_ptr), value :: {0}", Role.HANDLE: "type({1}), intent(in), target :: {0}",
            Role.TEXT: "character(kind=c_char), intent(in) :: {0}(*)"}[argument.role].format(argument.name,
                                                                                             argument.type)


def callback_interfaces(interface: Interface) -> list[str]:
    lines = []
    for callback in interface.callbacks.values():
        arguments = signature_of(callback, interface).arguments
        start, kind = ("subroutine", "subroutine") if callback.result == "void" else ("integer(c_int) function",
                                                                                      "function")
        lines += [f"{start} {callback.name}({', '.join(a.name for a in arguments)}) bind(c)",
                  *indented(["import", *map(callback_declaration, arguments)]), f"end {kind}"]
    return ["abstract interface", *indented(lines), "end interface", f"public :: {', '.join(interface.callbacks)}"]


def module(interface: Interface) -> str:
    borrowed = borrowed_handles(interface)
    declarations = [f"integer(c_int), parameter, public :: {name} = {value}"
                    for name, value in interface.constants.items()] + [""]
    for handle in interface.handles:
        declarations += ([f"type, bind(c), public :: {handle}", "  integer(c_int), private :: opaque", "end type"]
                         if handle in borrowed else [f"type, extends(handle), public :: {handle}", "end type"])
    declarations += ["", *callback_interfaces(interface), ""]
    procedures = []
    for signature in signatures(interface):
        declarations.append(f"public :: {signature.name}")
        procedures += [*Wrapper(signature, borrowed).lines(), ""]
        if others := variants(signature):
            declarations += [f"interface {signature.name}",
                             f"  module procedure {', '.join([signature.name, *others])}", "end interface"]
        for name, changed in others.items():
            procedures += [*variant(signature, name, changed), ""]
    frame = Template(Path(__file__).with_name("module.f90.in").read_text())
    return frame.substitute(declarations="\n".join(map(continued, indented(declarations))),
                            procedures="\n".join(map(continued, indented(procedures))))
