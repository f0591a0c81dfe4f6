"""Writes the Python classes: one for each handle, with a method for each function. They run on stbddc/_call.py."""

import re
import textwrap

from .headers import Interface, Routine
from .shapes import CALLBACK_RESULTS, DEFAULTS, RESULT_LENGTHS, RESULT_NEEDS
from .signatures import (Argument, Role, Signature, borrowed_handles, needs_check, short, signature_of, signatures)

C_TYPES = {"int": "c_int", "stbddc_status": "c_int", "int32_t": "c_int32", "int64_t": "c_int64", "double": "c_double"}
DTYPES = {"int": "np.intc", "int32_t": "np.int32", "int64_t": "np.int64", "double": "np.float64"}
RESULTS = (Role.NEW_HANDLE, Role.NUMBER_RESULT, Role.TEXT_RESULT, Role.ARRAY_RESULT)
INPUTS = (Role.HANDLE, Role.COMMUNICATOR, Role.NUMBER, Role.TEXT, Role.ARRAY, Role.CALLBACK)

PREAMBLE = '''\
"""The classes and constants of the C API. scripts/generate writes this file from the headers."""

from __future__ import annotations

from ctypes import byref, c_char_p, c_double, c_int, c_int64, c_void_p
from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import (Text, array, basis_length, encode, expect, extent, iga_dimension, map_dimension, number, only,
                         read, shape_dimension, span, text_buffer, total, write, write_batch)
from ._call import Call, CallbackType, Handle, opened
from ._library import communicator
'''


def is_bound(signature: Signature) -> bool:
    """Handle.close stands for destroying, and Python itself keeps the callbacks' data alive."""
    return not signature.having(Role.OLD_HANDLE) and not signature.name.endswith("_set_release")


def class_name(c_name: str) -> str:
    return short(c_name).title().replace("_", "")


def as_tuple(items: tuple[str, ...] | list[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"


def folded(line: str) -> str:
    """Breaks a long line at the commas of its last brackets."""
    if len(line) <= 120:
        return line
    indent = " " * (len(line) - len(line.lstrip()))
    head, rest = line.split("(", 1)
    inner, tail = rest.rsplit(")", 1)
    items, depth = [""], 0
    for character in inner:
        depth += (character in "([") - (character in ")]")
        items[-1] += character
        if character == "," and not depth:
            items.append("")
    rows = [indent + "    " + items[0]]
    for item in items[1:]:
        if len(rows[-1] + item) <= 120:
            rows[-1] += item
        else:
            rows.append(indent + "   " + item)
    return "\n".join([head + "(", *rows, indent + ")" + tail])


def indented(lines: list[str]) -> list[str]:
    return ["    " + line if line else "" for line in lines]


def docstring(comment: str, width: int) -> list[str]:
    return textwrap.wrap(f'"""{" ".join(comment.split())}"""', width, break_on_hyphens=False) if comment else []


def annotation(argument: Argument) -> str:
    """The type of a result, or of what a callback receives."""
    if argument.axes:
        return f"NDArray[{DTYPES[argument.type]}]"
    if argument.type in C_TYPES:
        return "float" if argument.type == "double" else "int"
    return "str" if argument.type == "char" else class_name(argument.type)


def parameter(argument: Argument, required_count: int) -> str:
    if argument.role == Role.COMMUNICATOR:
        return f"{argument.name}: Any" + " = None" * (required_count == 1)
    kind = {Role.ARRAY: "ArrayLike", Role.TEXT: "Text"}.get(argument.role) or annotation(argument)
    if argument.name in DEFAULTS:
        return f"{argument.name}: {kind} = {DEFAULTS[argument.name][1]}"
    if argument.optional or argument.role == Role.CALLBACK:
        return f"{argument.name}: Optional[{kind}]" + " = None" * argument.optional
    return f"{argument.name}: {kind}"


class Method:
    """A function of the C API in Python: its inputs are the parameters, and its outputs are returned."""

    def __init__(self, signature: Signature, interface: Interface) -> None:
        self.signature = signature
        self.owner = max((h for h in interface.handles if signature.name.startswith(h + "_")), key=len, default="")
        self.name = signature.name[len(self.owner or "stbddc") + 1:]
        self.extents = signature.extents(signature.having(Role.ARRAY))
        self.result_length = RESULT_LENGTHS.get(short(signature.name), RESULT_LENGTHS.get(short(self.owner)))
        unknown = set(signature.extents(signature.having(Role.ARRAY_RESULT))) - set(self.extents)
        self.found = unknown & {"length"} if self.result_length else set()
        inputs = [a for a in signature.having(*INPUTS) if a.name not in self.extents and a.name not in self.found]
        self.receiver = inputs[0] if inputs and inputs[0].type == self.owner else None
        self.inputs = sorted((a for a in inputs if a is not self.receiver), key=lambda argument: argument.optional)
        self.results = [a for a in signature.arguments if a.role in RESULTS or "!" in a.marks]

    def synopsis(self) -> str:
        owner = "stbddc" if not self.owner else short(self.owner) if self.receiver else class_name(self.owner)
        results = ", ".join(result.name for result in self.results)
        return f"{results} = " * bool(results) + f"{owner}.{self.name}({', '.join(a.name for a in self.inputs)})"

    def in_python(self, expression: str) -> str:
        return re.sub(rf"\b{self.receiver.name}\b", "self", expression) if self.receiver else expression

    def preparation(self) -> list[str]:
        lines, arrays = [], self.signature.having(Role.ARRAY)
        for a in arrays:
            axes = "None" if "*" in a.marks else len(a.axes)
            value = f'array("{a.name}", {a.name}, {DTYPES[a.type]}, {axes})' + ".copy()" * ("!" in a.marks)
            lines.append(f"{a.name} = " + f"None if {a.name} is None else " * a.optional + value)
        lines += [f"{name} = extent({e.array.name}, {e.axis})" + f" - {e.excess}" * bool(e.excess)
                  for name, e in self.extents.items()]
        lines += [f"{name} = {self.result_length}" for name in self.found]
        lines += [f'expect("{a.name}", {a.name}, {self.in_python(as_tuple(a.axes))})'
                  for a in arrays if needs_check(a, self.extents)]
        for a in self.signature.having(*RESULTS):
            if a.role == Role.NUMBER_RESULT:
                value = f"{C_TYPES[a.type]}({'np.nan' * (a.type == 'double')})"
            elif a.role == Role.ARRAY_RESULT:
                value = f"np.zeros({self.in_python(as_tuple(a.axes))}, {DTYPES[a.type]})"
            else:
                value = "text_buffer()" if a.role == Role.TEXT_RESULT else f"call.new({class_name(a.type)})"
            lines.append(f"{a.name} = {value}")
        return lines

    def actual(self, argument: Argument) -> str:
        name, role = argument.name, argument.role
        key = f"{short(self.signature.name)}_{name}"
        if argument is self.receiver:
            return "self"
        if role == Role.HANDLE or role == Role.TEXT:
            value = (f'encode("{name}", {name})' if role == Role.TEXT
                     else f'opened("{name}", {name}, {class_name(argument.type)})')
            return f"None if {name} is None else " * argument.optional + value
        if role == Role.NUMBER:
            return f'number("{name}", {name}, {C_TYPES[argument.type]})'
        if role == Role.CALLBACK:
            # One that is set by name, as on a group, replaces no earlier one.
            adds = ", adds=True" * bool(self.signature.having(Role.TEXT))
            kind = key if key in CALLBACK_RESULTS else short(argument.type)
            return f'call.callback("{name}", {name}, _{kind.upper()}{adds})'
        if role == Role.NUMBER_RESULT:
            return f"None if {RESULT_NEEDS.get(key)} is None else " * (key in RESULT_NEEDS) + f"byref({name})"
        if role == Role.TEXT_SIZE:
            return f"c_int64(len({self.signature.having(Role.TEXT_RESULT)[0].name}))"
        return {Role.USER: "None", Role.COMMUNICATOR: f"communicator({name})"}.get(role, name)

    def lines(self) -> list[str]:
        signature = self.signature
        kinds = [annotation(result) for result in self.results]
        returned = "None" if not kinds else kinds[0] if len(kinds) == 1 else f"tuple[{', '.join(kinds)}]"
        required_count = sum(not argument.optional for argument in self.inputs)
        parameters = ["self"] * bool(self.receiver) + [parameter(argument, required_count) for argument in self.inputs]
        anchors = signature.having(Role.HANDLE)[:1]
        options = [*map(self.actual, anchors)] + ["collective=True"] * signature.collective
        actuals = [self.in_python(a.name) if a in anchors else self.actual(a) for a in signature.arguments]
        endings = {Role.NUMBER_RESULT: ".value", Role.TEXT_RESULT: '.value.decode(errors="replace")'}
        body = [*self.preparation(), f"call.run({', '.join(actuals)})"]
        if self.results:
            body.append("return " + ", ".join(result.name + endings.get(result.role, "") for result in self.results))
        return ["@staticmethod"] * (bool(self.owner) and not self.receiver) + [
            f"def {self.name}({', '.join(parameters)}) -> {returned}:",
            *indented([*docstring(signature.comment, 112),
                       "with Call(" + ", ".join([f'"{signature.symbol}"', *options]) + ") as call:", *indented(body)])]


def callback_alias(callback: Routine, interface: Interface) -> str:
    signature = signature_of(callback, interface)
    extents = signature.extents(signature.having(Role.ARRAY, Role.ARRAY_RESULT))
    received = [annotation(a) for a in signature.having(*INPUTS) if a.name not in extents]
    returned = "ArrayLike" if signature.having(Role.ARRAY_RESULT) else "object"
    return f"{class_name(callback.name)} = Callable[[{', '.join(received)}], {returned}]"


def callback_type(name: str, callback: Routine, interface: Interface) -> list[str]:
    """A Python callback gets copies of the arrays that C's reads, and returns the one that C's writes."""
    signature = signature_of(callback, interface)
    arguments = [argument for argument in signature.arguments if argument.role != Role.USER]
    extents = signature.extents(signature.having(Role.ARRAY, Role.ARRAY_RESULT))
    forms = {Role.ARRAY: "read({0}, {1}, {2})", Role.TEXT: '{0}.decode(errors="replace")'}
    answer = "fn({})".format(", ".join(forms.get(a.role, "{0}").format(a.name, DTYPES.get(a.type), as_tuple(a.axes))
                                       for a in signature.having(*INPUTS) if a.name not in extents))
    statement = {"monitor_fn": f"return bool({answer})", "step_fn": f"return only(STOP, {answer})"}.get(name, answer)
    for result in signature.having(Role.ARRAY_RESULT):
        axes = CALLBACK_RESULTS.get(name, result.axes)
        statement = (f"write_batch({result.name}, count, query.get_length(), {answer})" if axes == ("*",)
                     else f"write({result.name}, {as_tuple(axes)}, {answer})")
    kinds = [C_TYPES[a.type] if a.role == Role.NUMBER else class_name(a.type) if a.role == Role.HANDLE
             else "c_char_p" if a.role == Role.TEXT else "c_void_p" for a in arguments]
    names = [f'"{a.name}"' for a in signature.having(*INPUTS) if a.name not in extents]
    options = ", always=True" * ("monitor" in name)
    return [f"def _{name}(fn: Any, {', '.join(f'{a.name}: Any' for a in arguments)}) -> object:", f"    {statement}",
            *["    return None"] * (not statement.startswith("return")), "", "",
            f"_{name.upper()} = CallbackType(_{name}, {as_tuple(kinds)}, {as_tuple(names)}{options})", "", ""]


def module(interface: Interface) -> str:
    methods = [Method(signature, interface) for signature in signatures(interface) if is_bound(signature)]
    used = {f"{short(method.signature.name)}_{a.name}": a.type for method in methods
            for a in method.signature.having(Role.CALLBACK)}
    callbacks = {name if name in CALLBACK_RESULTS else short(kind): interface.callbacks[kind]
                 for name, kind in used.items()}
    aliases = [callback for callback in interface.callbacks.values() if callback.name in used.values()]
    public = [*map(short, interface.constants), *map(class_name, [*interface.handles, *(c.name for c in aliases)]),
              *(method.name for method in methods if not method.owner)]

    lines = ["__all__ = (" + ", ".join(f'"{name}"' for name in public) + ")", ""]
    lines += [f"{short(name)} = {value}" for name, value in interface.constants.items()] + ["", ""]
    for method in methods:
        lines += [*method.lines(), "", ""] * (not method.owner)
    for handle in interface.handles:
        destructor = "None" if handle in borrowed_handles(interface) else f'"{handle}_destroy"'
        lines += [f"class {class_name(handle)}(Handle):", f'    """The C API\'s {handle}."""', "",
                  f"    _destructor = {destructor}"]
        for method in methods:
            lines += ["", *indented(method.lines())] * (method.owner == handle)
        lines += ["", ""]
    for name, callback in callbacks.items():
        lines += callback_type(name, callback, interface)
    lines += [callback_alias(callback, interface) for callback in aliases]
    return PREAMBLE + "\n" + "\n".join(map(folded, lines)) + "\n"
