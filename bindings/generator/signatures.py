"""Decides what each parameter of a C function means, which is the same for every binding."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from .headers import Interface, Parameter, Routine, Unbindable
from .shapes import DEFAULTS, SHAPES

NUMBERS = ("int", "int32_t", "int64_t", "double", "stbddc_status")
ENTRY = re.compile(r"(\w+)((?:\[[^\]]*\])+)([?*!]*)")


class Role(Enum):
    HANDLE = auto()
    NEW_HANDLE = auto()
    OLD_HANDLE = auto()  # to be destroyed
    COMMUNICATOR = auto()
    NUMBER = auto()
    NUMBER_RESULT = auto()
    TEXT = auto()
    TEXT_RESULT = auto()
    TEXT_SIZE = auto()
    ARRAY = auto()
    ARRAY_RESULT = auto()
    CALLBACK = auto()
    USER = auto()


@dataclass
class Argument:
    name: str
    type: str
    role: Role
    axes: tuple[str, ...] = ()
    marks: str = ""

    @property
    def optional(self) -> bool:
        return "?" in self.marks or self.role == Role.USER or self.name in DEFAULTS and self.role == Role.NUMBER


@dataclass(frozen=True)
class Extent:
    """A parameter that follows from an array: it is the length of the array's `axis`, less `excess`."""

    array: Argument
    axis: int
    excess: int


@dataclass
class Signature:
    name: str
    symbol: str  # another one for a communicator, which crosses languages as Fortran's integer
    comment: str
    arguments: list[Argument]

    @property
    def collective(self) -> bool:
        return self.comment.startswith("Collective")

    def having(self, *roles: Role) -> list[Argument]:
        return [argument for argument in self.arguments if argument.role in roles]

    def extents(self, arrays: list[Argument]) -> dict[str, Extent]:
        """The parameters that these arrays give away. One that must be present is asked first."""
        numbers = {argument.name for argument in self.having(Role.NUMBER)}
        found: dict[str, Extent] = {}
        for array in sorted(arrays, key=lambda array: array.optional):
            for axis, expression in enumerate(array.axes):
                match = re.fullmatch(r"(\w+)(?: \+ (\d+))?", expression)
                if match and match[1] in numbers:
                    found.setdefault(match[1], Extent(array, axis, int(match[2] or 0)))
        return found


def needs_check(array: Argument, extents: dict[str, Extent]) -> bool:
    return sum(extent.array is array for extent in extents.values()) < len(array.axes)


def short(name: str) -> str:
    return name[len("stbddc_"):]


def listed_shapes(routine: Routine) -> dict[str, tuple[tuple[str, ...], str]]:
    """The axes and the marks of each pointer in the routine's entry."""
    shapes = {name: (tuple(re.findall(r"\[([^\]]+)\]", axes)), marks)
              for name, axes, marks in ENTRY.findall(SHAPES.get(short(routine.name), ""))}
    if unknown := set(shapes) - {parameter.name for parameter in routine.parameters}:
        raise Unbindable(f"shapes.py names {', '.join(sorted(unknown))}, which {routine.name} does not have")
    return shapes


def evident_axes(routine: Routine, pointer: Parameter) -> tuple[str, ...]:
    values = [p for p in routine.parameters if p.type in NUMBERS]
    lengths = [p for p in values if not p.stars and re.search("length|count|dimension|size", p.name)]
    if not lengths and not pointer.const:
        return ()
    before = routine.parameters[routine.parameters.index(pointer) - 1]
    has_axes = re.search(rf"\b{pointer.name}\[[^\]]*\]\[", routine.comment)
    if before.name in ("length", "count") and sum(p.stars for p in values) == 1 and not has_axes:
        return (before.name,)
    raise Unbindable(f"add the shape of '{pointer.name}' in {routine.name} to bindings/generator/shapes.py")


def plain_role(routine: Routine, parameter: Parameter, previous: Role | None, interface: Interface) -> Role:
    """The role of anything but a pointer to numbers."""
    if parameter.type in interface.handles and parameter.stars == 2:
        return Role.OLD_HANDLE if routine.name.endswith("_destroy") else Role.NEW_HANDLE
    if parameter.type in interface.handles:
        return Role.HANDLE
    if parameter.type in interface.callbacks:
        return Role.CALLBACK
    if parameter.type in NUMBERS and not parameter.stars:
        return Role.TEXT_SIZE if previous == Role.TEXT_RESULT else Role.NUMBER
    roles = {("char", 1): Role.TEXT if parameter.const else Role.TEXT_RESULT, ("void", 1): Role.USER,
             ("MPI_Comm", 0): Role.COMMUNICATOR}
    if (parameter.type, parameter.stars) not in roles:
        raise Unbindable(f"cannot bind '{parameter.name}' of {routine.name}")
    return roles[parameter.type, parameter.stars]


def signature_of(routine: Routine, interface: Interface) -> Signature:
    shapes = listed_shapes(routine)
    signature = Signature(routine.name, routine.name, routine.comment, [])
    role = None
    for parameter in routine.parameters:
        axes, marks = shapes.get(parameter.name, ((), ""))
        if parameter.type in NUMBERS and parameter.stars == 1:
            axes = axes if parameter.name in shapes else evident_axes(routine, parameter)
            is_read = parameter.const or "!" in marks
            role = Role.NUMBER_RESULT if not axes else Role.ARRAY if is_read else Role.ARRAY_RESULT
        else:
            role = plain_role(routine, parameter, role, interface)
        signature.arguments.append(Argument(parameter.name, parameter.type, role, axes, marks))
    if signature.having(Role.COMMUNICATOR):
        signature.symbol += "_f"
    return signature


def signatures(interface: Interface) -> list[Signature]:
    every = [signature_of(function, interface) for function in interface.functions.values()]
    twins = {signature.symbol for signature in every if signature.symbol != signature.name}
    return [signature for signature in every if signature.name not in twins]


def borrowed_handles(interface: Interface) -> set[str]:
    """Those that the library lends to callbacks."""
    return {p.type for callback in interface.callbacks.values() for p in callback.parameters} & set(interface.handles)
