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

__all__ = (
    "OK", "ERROR_ARGUMENT", "ERROR_ORDER", "ERROR_OPTION", "ERROR_MEMORY", "ERROR_CALLBACK", "ERROR_NOT_FINITE",
    "ERROR_SINGULAR", "NOT_CONVERGED", "CANCELLED", "ERROR_UNSUPPORTED", "ERROR_FILE", "ERROR_MPI", "ERROR_LIMIT",
    "ERROR_INTERNAL", "SUM", "MAXIMUM", "CONSTANT", "VARIES_IN_TIME", "VARIES_WITH_SOLUTION", "ROW_MAJOR",
    "COLUMN_MAJOR", "CONSISTENT", "ADDITIVE", "NEXT_ROW", "STOP", "WHERE_HELD", "IN_TIME_ORDER", "WITH_FEEDBACK",
    "FEM_LINE", "FEM_TRIANGLE", "FEM_QUADRILATERAL", "FEM_TETRAHEDRON", "FEM_HEXAHEDRON", "FEM_CAPACITY",
    "FEM_DIFFUSION", "FEM_VELOCITY_X", "FEM_VELOCITY_Y", "FEM_VELOCITY_Z", "FEM_REACTION", "FEM_SOURCE", "FEM_EXACT",
    "FEM_NEUMANN", "FEM_ROBIN", "FEM_AMBIENT", "FEM_DIRICHLET", "FEM_INITIAL", "FEM_EMISSIVITY", "FEM_SURROUNDINGS",
    "FEM_TENSOR_XX", "FEM_TENSOR_YY", "FEM_TENSOR_ZZ", "FEM_TENSOR_XY", "FEM_TENSOR_YZ", "FEM_TENSOR_XZ",
    "FEM_ENTHALPY", "FEM_ENTHALPY_SLOPE", "FEM_GALERKIN", "FEM_SUPG", "FEM_YOUNG", "FEM_POISSON", "FEM_FORCE_X",
    "FEM_FORCE_Y", "FEM_FORCE_Z", "FEM_TRACTION_X", "FEM_TRACTION_Y", "FEM_TRACTION_Z", "FEM_DISPLACEMENT_X",
    "FEM_DISPLACEMENT_Y", "FEM_DISPLACEMENT_Z", "IGA_POINTS", "IGA_PARAMETERS", "Context", "Mesh", "Matrix",
    "Partition", "Operator", "Solver", "Preconditioner", "Query", "FemMesh", "FemProblem", "FemElasticity", "FemQuery",
    "FemOutput", "FemHistory", "IgaMap", "Iga", "LogFn", "ElementFn", "VectorFn", "StepFn", "StageFn", "EventFn",
    "MonitorFn", "FemFunction", "FemCurve", "IgaFn", "get_version", "get_status_text", "suggest_time_ranks",
    "get_option_count", "get_option_text"
)

OK = 0
ERROR_ARGUMENT = 1
ERROR_ORDER = 2
ERROR_OPTION = 3
ERROR_MEMORY = 4
ERROR_CALLBACK = 5
ERROR_NOT_FINITE = 6
ERROR_SINGULAR = 7
NOT_CONVERGED = 8
CANCELLED = 9
ERROR_UNSUPPORTED = 10
ERROR_FILE = 11
ERROR_MPI = 12
ERROR_LIMIT = 13
ERROR_INTERNAL = 14
SUM = 0
MAXIMUM = 1
CONSTANT = 0
VARIES_IN_TIME = 1
VARIES_WITH_SOLUTION = 2
ROW_MAJOR = 0
COLUMN_MAJOR = 1
CONSISTENT = 0
ADDITIVE = 1
NEXT_ROW = -1
STOP = 1398034256
WHERE_HELD = 0
IN_TIME_ORDER = 1
WITH_FEEDBACK = 2
FEM_LINE = 1
FEM_TRIANGLE = 2
FEM_QUADRILATERAL = 3
FEM_TETRAHEDRON = 4
FEM_HEXAHEDRON = 5
FEM_CAPACITY = 0
FEM_DIFFUSION = 1
FEM_VELOCITY_X = 2
FEM_VELOCITY_Y = 3
FEM_VELOCITY_Z = 4
FEM_REACTION = 5
FEM_SOURCE = 6
FEM_EXACT = 7
FEM_NEUMANN = 8
FEM_ROBIN = 9
FEM_AMBIENT = 10
FEM_DIRICHLET = 11
FEM_INITIAL = 12
FEM_EMISSIVITY = 13
FEM_SURROUNDINGS = 14
FEM_TENSOR_XX = 15
FEM_TENSOR_YY = 16
FEM_TENSOR_ZZ = 17
FEM_TENSOR_XY = 18
FEM_TENSOR_YZ = 19
FEM_TENSOR_XZ = 20
FEM_ENTHALPY = 0
FEM_ENTHALPY_SLOPE = 1
FEM_GALERKIN = 0
FEM_SUPG = 1
FEM_YOUNG = 100
FEM_POISSON = 101
FEM_FORCE_X = 102
FEM_FORCE_Y = 103
FEM_FORCE_Z = 104
FEM_TRACTION_X = 105
FEM_TRACTION_Y = 106
FEM_TRACTION_Z = 107
FEM_DISPLACEMENT_X = 108
FEM_DISPLACEMENT_Y = 109
FEM_DISPLACEMENT_Z = 110
IGA_POINTS = 0
IGA_PARAMETERS = 1


def get_version() -> tuple[int, int, int]:
    """The version of the library that is running. Any of the pointers may be NULL."""
    with Call("stbddc_get_version") as call:
        major = c_int()
        minor = c_int()
        patch = c_int()
        call.run(byref(major), byref(minor), byref(patch))
        return major.value, minor.value, patch.value


def get_status_text(status: int) -> str:
    """A short general description of a status. Here and elsewhere, text is cut to `size` bytes with its final
    zero."""
    with Call("stbddc_get_status_text") as call:
        text = text_buffer()
        call.run(number("status", status, c_int), text, c_int64(len(text)))
        return text.value.decode(errors="replace")


def suggest_time_ranks(comm: Any, dimension: int, unknowns: int, steps: int) -> int:
    """Suggests the `time_ranks` of a context on `comm`, for so many steps of a problem with so many unknowns in
    each, on a mesh of `dimension` 1 to 3. The rule comes from simulated runs on a fast network."""
    with Call("stbddc_suggest_time_ranks_f") as call:
        time_ranks = c_int()
        call.run(
            communicator(comm), number("dimension", dimension, c_int), number("unknowns", unknowns, c_int64),
            number("steps", steps, c_int64), byref(time_ranks)
        )
        return time_ranks.value


def get_option_count() -> int:
    """The number of options, and for each (from 0) a field: "key", "values", "default" or "help"."""
    with Call("stbddc_get_option_count") as call:
        count = c_int()
        call.run(byref(count))
        return count.value


def get_option_text(index: int, field: Text) -> str:
    """The number of options, and for each (from 0) a field: "key", "values", "default" or "help"."""
    with Call("stbddc_get_option_text") as call:
        text = text_buffer()
        call.run(number("index", index, c_int), encode("field", field), text, c_int64(len(text)))
        return text.value.decode(errors="replace")


class Context(Handle):
    """The C API's stbddc_context."""

    _destructor = "stbddc_context_destroy"

    @staticmethod
    def create(comm: Any = None, time_ranks: int = 1) -> Context:
        """Collective. Arranges the ranks of `comm` as a grid of size / time_ranks in space by time_ranks in time;
        neighbours in space have consecutive ranks. The communicator is duplicated. MPI must be running. If the call
        fails with a context in *context, read the message from it and destroy it."""
        with Call("stbddc_context_create_f", collective=True) as call:
            context = call.new(Context)
            call.run(communicator(comm), number("time_ranks", time_ranks, c_int), context)
            return context

    @staticmethod
    def create_split(comm: Any, time_rank: int) -> Context:
        """Collective. The same with the host's own split: ranks with the same `time_rank` (counted from 0) share the
        mesh between them, in their order in `comm`. Each such group must have the same size."""
        with Call("stbddc_context_create_split_f", collective=True) as call:
            context = call.new(Context)
            call.run(communicator(comm), number("time_rank", time_rank, c_int), context)
            return context

    def share(self) -> Context:
        """A second handle to the same context, to be destroyed on its own. For libraries built on this one."""
        with Call("stbddc_context_share", self) as call:
            copy = call.new(Context)
            call.run(self, copy)
            return copy

    def defer_freeing(self) -> None:
        """Collective. For a host whose garbage collector destroys handles: that then calls no MPI function. The
        context's communicators are freed by the next such call on the same ranks, or else when MPI ends."""
        with Call("stbddc_context_defer_freeing", self, collective=True) as call:
            call.run(self)

    def get_grid(self) -> tuple[int, int, int, int]:
        """This rank's place in the grid, counted from 0. Any of the pointers may be NULL."""
        with Call("stbddc_context_get_grid", self) as call:
            space_rank = c_int()
            space_ranks = c_int()
            time_rank = c_int()
            time_ranks = c_int()
            call.run(self, byref(space_rank), byref(space_ranks), byref(time_rank), byref(time_ranks))
            return space_rank.value, space_ranks.value, time_rank.value, time_ranks.value

    def set_coarse_ranks(self, count: int) -> None:
        """Collective, and before the context's first mesh. Keeps the last `count` ranks in space, of each time rank,
        for BDDC's coarser levels, which then work while the subdomains do. Those ranks make every collective call like
        the others, but give no elements of their own and get none of a whole mesh. The default is 0."""
        with Call("stbddc_context_set_coarse_ranks", self, collective=True) as call:
            call.run(self, number("count", count, c_int))

    def get_coarse_ranks(self) -> int:
        """Collective, and before the context's first mesh. Keeps the last `count` ranks in space, of each time rank,
        for BDDC's coarser levels, which then work while the subdomains do. Those ranks make every collective call like
        the others, but give no elements of their own and get none of a whole mesh. The default is 0."""
        with Call("stbddc_context_get_coarse_ranks", self, collective=True) as call:
            count = c_int()
            call.run(self, byref(count))
            return count.value

    def get_message(self) -> str:
        """The cause of the latest failure on this context or any handle made from it. 512 bytes always suffice."""
        with Call("stbddc_context_get_message", self) as call:
            message = text_buffer()
            call.run(self, message, c_int64(len(message)))
            return message.value.decode(errors="replace")

    def fail(self, status: int, message: Text) -> None:
        """Records a failure of the caller's own as the context's message, and returns `status`."""
        with Call("stbddc_context_fail", self) as call:
            call.run(self, number("status", status, c_int), encode("message", message))

    def agree(self, status: int) -> None:
        """Collective. Returns the status of the first rank that passes one other than 0, and gives every rank its
        message."""
        with Call("stbddc_context_agree", self, collective=True) as call:
            call.run(self, number("status", status, c_int))

    def reduce(self, operation: int, values: ArrayLike) -> NDArray[np.float64]:
        """Collective. Replaces each value by its sum, or its maximum, over the ranks that share the mesh with this
        one."""
        with Call("stbddc_context_reduce", self, collective=True) as call:
            values = array("values", values, np.float64, 1).copy()
            count = extent(values, 0)
            call.run(self, number("operation", operation, c_int), number("count", count, c_int), values)
            return values

    def require_memory(self, bytes: float, what: Text) -> None:
        """Fails with STBDDC_ERROR_MEMORY unless so many more bytes fit in this rank's share of the memory, within the
        limits of the process and of its control group. The message begins with `what`."""
        with Call("stbddc_context_require_memory", self) as call:
            call.run(self, number("bytes", bytes, c_double), encode("what", what))

    def set_log(self, log: Optional[LogFn]) -> None:
        """Sets the receiver of log lines, or with NULL removes it."""
        with Call("stbddc_context_set_log", self) as call:
            call.run(self, call.callback("log", log, _LOG_FN), None)


class Mesh(Handle):
    """The C API's stbddc_mesh."""

    _destructor = "stbddc_mesh_destroy"

    @staticmethod
    def create(context: Context, offsets: ArrayLike, labels: ArrayLike, index_base: int = 0) -> Mesh:
        """Collective. This rank's own elements, as lists of DOF labels: element e has labels[offsets[e] - index_base]
        up to, but without, labels[offsets[e + 1] - index_base]. Labels are any integers; the same label is the same DOF
        on every rank, and may repeat within an element. `index_base` (0 or 1) is also the number of the first element,
        component and subdomain in every later call. Ranks with the same space rank give the same elements. A rank may
        have none."""
        with Call("stbddc_mesh_create", opened("context", context, Context), collective=True) as call:
            offsets = array("offsets", offsets, np.int64, 1)
            labels = array("labels", labels, np.int64, None)
            element_count = extent(offsets, 0) - 1
            expect("labels", labels, (span(offsets),))
            mesh = call.new(Mesh)
            call.run(
                context, number("element_count", element_count, c_int64), offsets, labels,
                number("index_base", index_base, c_int), mesh
            )
            return mesh

    @staticmethod
    def create_whole(context: Context, offsets: ArrayLike, labels: ArrayLike, index_base: int = 0) -> Mesh:
        """Collective. The same for a mesh that every rank knows whole. The library deals the elements out, asks each
        rank for its own only, and hands back nodal vectors of the whole mesh."""
        with Call("stbddc_mesh_create_whole", opened("context", context, Context), collective=True) as call:
            offsets = array("offsets", offsets, np.int64, 1)
            labels = array("labels", labels, np.int64, None)
            element_count = extent(offsets, 0) - 1
            expect("labels", labels, (span(offsets),))
            mesh = call.new(Mesh)
            call.run(
                context, number("element_count", element_count, c_int64), offsets, labels,
                number("index_base", index_base, c_int), mesh
            )
            return mesh

    def set_numbering(self, labels: ArrayLike) -> None:
        """Collective. Entry i of every nodal vector belongs to labels[i]. Without this call the entries follow the
        rank's labels in ascending order. Every label of the rank's elements must appear. A label may appear more than
        once, as periodic nodes do. One that is in none of the rank's elements is ignored on input and 0 on output. Call
        it before the other setters; all of them come before the mesh's first partition or operator."""
        with Call("stbddc_mesh_set_numbering", self, collective=True) as call:
            labels = array("labels", labels, np.int64, 1)
            length = extent(labels, 0)
            call.run(self, number("length", length, c_int64), labels)

    def get_length(self) -> int:
        """The length of a nodal vector on this rank."""
        with Call("stbddc_mesh_get_length", self) as call:
            length = c_int64()
            call.run(self, byref(length))
            return length.value

    def get_numbering(self) -> NDArray[np.int64]:
        """The label of each entry of a nodal vector."""
        with Call("stbddc_mesh_get_numbering", self) as call:
            length = self.get_length()
            labels = np.zeros((length,), np.int64)
            call.run(self, number("length", length, c_int64), labels)
            return labels

    def set_dirichlet(self, labels: ArrayLike) -> None:
        """Collective. The DOFs whose values are prescribed. It is enough that one of the ranks that share a DOF lists
        it."""
        with Call("stbddc_mesh_set_dirichlet", self, collective=True) as call:
            labels = array("labels", labels, np.int64, 1)
            count = extent(labels, 0)
            call.run(self, number("count", count, c_int64), labels)

    def set_coordinates(self, coordinates: ArrayLike) -> None:
        """Collective. The position of each entry of a nodal vector, as coordinates[length][dimension], dimension 1 to
        3. Optional: it gives better partitions and coarse spaces."""
        with Call("stbddc_mesh_set_coordinates", self, collective=True) as call:
            coordinates = array("coordinates", coordinates, np.float64, 2)
            length = extent(coordinates, 0)
            dimension = extent(coordinates, 1)
            call.run(self, number("dimension", dimension, c_int), number("length", length, c_int64), coordinates)

    def set_components(self, component_count: int, components: ArrayLike) -> None:
        """Collective. For systems of equations: which of `component_count` fields each entry of a nodal vector belongs
        to."""
        with Call("stbddc_mesh_set_components", self, collective=True) as call:
            components = array("components", components, np.int32, 1)
            length = extent(components, 0)
            call.run(
                self, number("component_count", component_count, c_int), number("length", length, c_int64), components
            )

    def set_near_null(self, vectors: ArrayLike) -> None:
        """Collective. Up to 32 consistent nodal vectors, as vectors[vector_count][length], that K would map to about
        zero if nothing were prescribed. BDDC adds corners until these cannot move one subdomain against another.
        Without this call they are the constants of each component, and the rotations too if there are as many
        components as coordinates."""
        with Call("stbddc_mesh_set_near_null", self, collective=True) as call:
            vectors = array("vectors", vectors, np.float64, 2)
            vector_count = extent(vectors, 0)
            length = extent(vectors, 1)
            call.run(self, number("vector_count", vector_count, c_int), number("length", length, c_int64), vectors)

    def set_constraints(self, labels: ArrayLike, offsets: ArrayLike, masters: ArrayLike, weights: ArrayLike) -> None:
        """Collective. Linear constraints, as for hanging nodes: the value at labels[i] is the sum of weights[k] times
        the value at masters[k], for k from offsets[i] - index_base up to, but without, offsets[i + 1] - index_base. A
        master may be constrained in turn. Each rank lists the constraints on all labels of its elements, and on their
        masters. Element matrices and loads are given unconstrained, and nodal vectors keep the constrained entries,
        which are filled in on output. The masters join the rank's labels. Call it once, before every other setter but
        that of the numbering."""
        with Call("stbddc_mesh_set_constraints", self, collective=True) as call:
            labels = array("labels", labels, np.int64, 1)
            offsets = array("offsets", offsets, np.int64, 1)
            masters = array("masters", masters, np.int64, 1)
            weights = array("weights", weights, np.float64, 1)
            count = extent(labels, 0)
            expect("offsets", offsets, (count + 1,))
            expect("masters", masters, (span(offsets),))
            expect("weights", weights, (span(offsets),))
            call.run(self, number("count", count, c_int64), labels, offsets, masters, weights)

    def add_prolongation(self, fine_labels: ArrayLike, coarse_labels: ArrayLike, weights: ArrayLike) -> None:
        """Collective. Adds a coarser level for the methods "schwarz" and "multigrid", which otherwise make their own:
        the value at fine_labels[i] takes weights[i] times the value at coarse_labels[i]. The first call's fine labels
        are the mesh's, and a later call's are the coarse labels of the call before. Any rank in space may give any
        entry, and a pair of labels that is given again counts once. A coarse DOF that a Dirichlet DOF depends on is a
        Dirichlet DOF too."""
        with Call("stbddc_mesh_add_prolongation", self, collective=True) as call:
            fine_labels = array("fine_labels", fine_labels, np.int64, 1)
            coarse_labels = array("coarse_labels", coarse_labels, np.int64, 1)
            weights = array("weights", weights, np.float64, 1)
            count = extent(fine_labels, 0)
            expect("coarse_labels", coarse_labels, (count,))
            expect("weights", weights, (count,))
            call.run(self, number("count", count, c_int64), fine_labels, coarse_labels, weights)

    @staticmethod
    def create_from_matrices(
        context: Context, labels: ArrayLike, mass: Optional[Matrix] = None, stiffness: Optional[Matrix] = None
    ) -> Mesh:
        """Collective. A mesh for subassembled matrices: each rank has summed its own elements, and its row i has
        labels[i]. The library finds elements in the joint pattern of the two, stored zeros included. Either may be
        NULL. The mesh takes their index base, and `labels` as its numbering. Its operator still needs the matrices
        set."""
        with Call("stbddc_mesh_create_from_matrices", opened("context", context, Context), collective=True) as call:
            labels = array("labels", labels, np.int64, 1)
            length = extent(labels, 0)
            mesh = call.new(Mesh)
            call.run(
                context, None if mass is None else opened("mass", mass, Matrix),
                None if stiffness is None else opened("stiffness", stiffness, Matrix),
                number("length", length, c_int64), labels, mesh
            )
            return mesh

    @staticmethod
    def create_whole_from_matrices(
        context: Context, mass: Optional[Matrix] = None, stiffness: Optional[Matrix] = None
    ) -> Mesh:
        """Collective. The same for assembled matrices that every rank knows whole. The label of a row is its number."""
        with Call(
            "stbddc_mesh_create_whole_from_matrices", opened("context", context, Context), collective=True
        ) as call:
            mesh = call.new(Mesh)
            call.run(
                context, None if mass is None else opened("mass", mass, Matrix),
                None if stiffness is None else opened("stiffness", stiffness, Matrix), mesh
            )
            return mesh

    @staticmethod
    def create_from_rows(context: Context, mass: Optional[Matrix] = None, stiffness: Optional[Matrix] = None) -> Mesh:
        """Collective. The same for matrices from stbddc_matrix_create_rows. The label of a row is its global number,
        and a nodal vector has the rows that this rank owns, so it is both consistent and additive. A rank lists its own
        Dirichlet rows. No term can be given by elements. The ranks in space call the callbacks together, so those may
        communicate."""
        with Call("stbddc_mesh_create_from_rows", opened("context", context, Context), collective=True) as call:
            mesh = call.new(Mesh)
            call.run(
                context, None if mass is None else opened("mass", mass, Matrix),
                None if stiffness is None else opened("stiffness", stiffness, Matrix), mesh
            )
            return mesh


class Matrix(Handle):
    """The C API's stbddc_matrix."""

    _destructor = "stbddc_matrix_destroy"

    @staticmethod
    def create_csr(
        context: Context, offsets: ArrayLike, columns: ArrayLike, values: ArrayLike, index_base: int = 0
    ) -> Matrix:
        """Collective. This rank's square matrix, whose rows and columns are the `size` entries of a nodal vector,
        counted from `index_base`. Entries may come in any order, and those that repeat add up. In CSR form, row i has
        the entries from offsets[i] - index_base up to, but without, offsets[i + 1] - index_base."""
        with Call("stbddc_matrix_create_csr", opened("context", context, Context), collective=True) as call:
            offsets = array("offsets", offsets, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            values = array("values", values, np.float64, 1)
            size = extent(offsets, 0) - 1
            expect("columns", columns, (span(offsets),))
            expect("values", values, (span(offsets),))
            matrix = call.new(Matrix)
            call.run(
                context, number("size", size, c_int64), offsets, columns, values,
                number("index_base", index_base, c_int), matrix
            )
            return matrix

    @staticmethod
    def create_coo(
        context: Context, size: int, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, index_base: int = 0
    ) -> Matrix:
        """Collective. This rank's square matrix, whose rows and columns are the `size` entries of a nodal vector,
        counted from `index_base`. Entries may come in any order, and those that repeat add up. In CSR form, row i has
        the entries from offsets[i] - index_base up to, but without, offsets[i + 1] - index_base."""
        with Call("stbddc_matrix_create_coo", opened("context", context, Context), collective=True) as call:
            rows = array("rows", rows, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            values = array("values", values, np.float64, 1)
            entry_count = extent(rows, 0)
            expect("columns", columns, (entry_count,))
            expect("values", values, (entry_count,))
            matrix = call.new(Matrix)
            call.run(
                context, number("size", size, c_int64), number("entry_count", entry_count, c_int64), rows, columns,
                values, number("index_base", index_base, c_int), matrix
            )
            return matrix

    @staticmethod
    def create_rows(
        context: Context, size: int, first_row: int, offsets: ArrayLike, columns: ArrayLike, values: ArrayLike,
        index_base: int = 0
    ) -> Matrix:
        """Collective. The rows that this rank owns of an assembled matrix with `size` rows and columns in all:
        `row_count` of them from `first_row` on, in CSR form with global columns. The ranks in space own consecutive
        rows in their order, so STBDDC_NEXT_ROW may stand for the first. A rank may own none. Ranks with the same space
        rank give the same rows."""
        with Call("stbddc_matrix_create_rows", opened("context", context, Context), collective=True) as call:
            offsets = array("offsets", offsets, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            values = array("values", values, np.float64, 1)
            row_count = extent(offsets, 0) - 1
            expect("columns", columns, (span(offsets),))
            expect("values", values, (span(offsets),))
            matrix = call.new(Matrix)
            call.run(
                context, number("size", size, c_int64), number("first_row", first_row, c_int64),
                number("row_count", row_count, c_int64), offsets, columns, values,
                number("index_base", index_base, c_int), matrix
            )
            return matrix


class Partition(Handle):
    """The C API's stbddc_partition."""

    _destructor = "stbddc_partition_destroy"

    @staticmethod
    def create(mesh: Mesh, subdomain_count: int) -> Partition:
        """Collective. Cuts the mesh into about `subdomain_count` subdomains in all, and at least one on each rank that
        has elements of its own. A solver that is given no partition chooses one."""
        with Call("stbddc_partition_create", opened("mesh", mesh, Mesh), collective=True) as call:
            partition = call.new(Partition)
            call.run(mesh, number("subdomain_count", subdomain_count, c_int64), partition)
            return partition

    @staticmethod
    def create_from_parts(mesh: Mesh, parts: ArrayLike) -> Partition:
        """Collective. The host's own partition: this rank's elements with the same number in `parts` form a subdomain.
        One that is not connected is split into its pieces, and a side joins its cell. The parts of a whole mesh are
        dealt to the ranks in order."""
        with Call("stbddc_partition_create_from_parts", opened("mesh", mesh, Mesh), collective=True) as call:
            parts = array("parts", parts, np.int64, 1)
            element_count = extent(parts, 0)
            partition = call.new(Partition)
            call.run(mesh, number("element_count", element_count, c_int64), parts, partition)
            return partition

    def get_parts(self, element_count: int) -> NDArray[np.int64]:
        """The subdomain of each element, numbered over all ranks; index_base - 1 where another rank has the element."""
        with Call("stbddc_partition_get_parts", self) as call:
            parts = np.zeros((element_count,), np.int64)
            call.run(self, number("element_count", element_count, c_int64), parts)
            return parts


class Operator(Handle):
    """The C API's stbddc_operator."""

    _destructor = "stbddc_operator_destroy"

    @staticmethod
    def create(mesh: Mesh, matrix_order: int = ROW_MAJOR) -> Operator:
        """Collective. The equation M u' + K u = f on a mesh. Whatever is not set is zero. A setter may be called again
        at any time: solvers then take the new values, and keep their partition and orderings."""
        with Call("stbddc_operator_create", opened("mesh", mesh, Mesh), collective=True) as call:
            op = call.new(Operator)
            call.run(mesh, number("matrix_order", matrix_order, c_int), op)
            return op

    def set_mass(self, dependence: int, fn: Optional[ElementFn]) -> None:
        """Collective. M and K, by elements. Symmetry is detected. Give convection in its usual form."""
        with Call("stbddc_operator_set_mass", self, collective=True) as call:
            call.run(self, number("dependence", dependence, c_int), call.callback("fn", fn, _ELEMENT_FN), None)

    def set_stiffness(self, dependence: int, fn: Optional[ElementFn]) -> None:
        """Collective. M and K, by elements. Symmetry is detected. Give convection in its usual form."""
        with Call("stbddc_operator_set_stiffness", self, collective=True) as call:
            call.run(self, number("dependence", dependence, c_int), call.callback("fn", fn, _ELEMENT_FN), None)

    def set_load(self, dependence: int, fn: Optional[ElementFn]) -> None:
        """Collective. f by elements, and f as a nodal vector of the given kind. If both are set they add up."""
        with Call("stbddc_operator_set_load", self, collective=True) as call:
            call.run(self, number("dependence", dependence, c_int), call.callback("fn", fn, _ELEMENT_FN), None)

    def set_nodal_load(self, dependence: int, kind: int, fn: Optional[VectorFn]) -> None:
        """Collective. f by elements, and f as a nodal vector of the given kind. If both are set they add up."""
        with Call("stbddc_operator_set_nodal_load", self, collective=True) as call:
            call.run(
                self, number("dependence", dependence, c_int), number("kind", kind, c_int),
                call.callback("fn", fn, _VECTOR_FN), None
            )

    def set_load_shapes(self, kind: int, shapes: ArrayLike, amplitudes: Optional[VectorFn]) -> None:
        """Collective. A further part of f: the sum of fixed nodal vectors of the given kind, as
        shapes[shape_count][length], each times its amplitude. The callback writes the `shape_count` amplitudes at the
        query's time, the same on all ranks. Only the nonzeros of the shapes are kept, so such a load costs next to
        nothing for each step."""
        with Call("stbddc_operator_set_load_shapes", self, collective=True) as call:
            shapes = array("shapes", shapes, np.float64, 2)
            shape_count = extent(shapes, 0)
            length = extent(shapes, 1)
            call.run(
                self, number("kind", kind, c_int), number("shape_count", shape_count, c_int),
                number("length", length, c_int64), shapes, call.callback("amplitudes", amplitudes, _VECTOR_FN), None
            )

    def set_dirichlet(self, dependence: int, fn: Optional[VectorFn]) -> None:
        """Collective. The prescribed values, in the order in which this rank listed them in
        stbddc_mesh_set_dirichlet."""
        with Call("stbddc_operator_set_dirichlet", self, collective=True) as call:
            call.run(self, number("dependence", dependence, c_int), call.callback("fn", fn, _VECTOR_FN), None)

    def set_residual(self, fn: Optional[ElementFn]) -> None:
        """Collective. A nonlinear term r(t, u), by elements like a load. The equation is then M u' + K u + r = f."""
        with Call("stbddc_operator_set_residual", self, collective=True) as call:
            call.run(self, call.callback("fn", fn, _ELEMENT_FN), None)

    def set_nodal_residual(self, kind: int, fn: Optional[VectorFn]) -> None:
        """Collective. The same as a nodal vector of the given kind. If both are set they add up."""
        with Call("stbddc_operator_set_nodal_residual", self, collective=True) as call:
            call.run(self, number("kind", kind, c_int), call.callback("fn", fn, _VECTOR_FN), None)

    def set_jacobian(self, fn: Optional[ElementFn]) -> None:
        """Collective. The derivative of K u + r - f with respect to u, by elements like K. With it, nonlinear problems
        are solved by Newton's method. One that is only about right slows that down, but does not change the answer."""
        with Call("stbddc_operator_set_jacobian", self, collective=True) as call:
            call.run(self, call.callback("fn", fn, _ELEMENT_FN), None)

    def set_load_support(self, elements: Optional[ArrayLike] = None) -> None:
        """Collective. Promises that the load by elements is zero outside these elements, so that it is asked for these
        alone. NULL takes the promise back."""
        with Call("stbddc_operator_set_load_support", self, collective=True) as call:
            elements = None if elements is None else array("elements", elements, np.int64, 1)
            count = extent(elements, 0)
            call.run(self, number("count", count, c_int64), elements)

    def set_batch_size(self, values: int) -> None:
        """About how many values a callback for elements is asked for at a time. The default of 4096 stays in the cache.
        A host with a high cost for each call, or with threads of its own, wants more."""
        with Call("stbddc_operator_set_batch_size", self) as call:
            call.run(self, number("values", values, c_int64))

    def set_mass_array(self, values: ArrayLike) -> None:
        """Collective. Each sets the same term as the function without "_array", to constant values. `values` holds what
        the callback would write for all of this rank's elements in order, or the whole vector."""
        with Call("stbddc_operator_set_mass_array", self, collective=True) as call:
            values = array("values", values, np.float64, None)
            length = extent(values, 0)
            call.run(self, number("length", length, c_int64), values)

    def set_stiffness_array(self, values: ArrayLike) -> None:
        """Collective. Each sets the same term as the function without "_array", to constant values. `values` holds what
        the callback would write for all of this rank's elements in order, or the whole vector."""
        with Call("stbddc_operator_set_stiffness_array", self, collective=True) as call:
            values = array("values", values, np.float64, None)
            length = extent(values, 0)
            call.run(self, number("length", length, c_int64), values)

    def set_load_array(self, values: ArrayLike) -> None:
        """Collective. Each sets the same term as the function without "_array", to constant values. `values` holds what
        the callback would write for all of this rank's elements in order, or the whole vector."""
        with Call("stbddc_operator_set_load_array", self, collective=True) as call:
            values = array("values", values, np.float64, None)
            length = extent(values, 0)
            call.run(self, number("length", length, c_int64), values)

    def set_nodal_load_array(self, kind: int, values: ArrayLike) -> None:
        """Collective. Each sets the same term as the function without "_array", to constant values. `values` holds what
        the callback would write for all of this rank's elements in order, or the whole vector."""
        with Call("stbddc_operator_set_nodal_load_array", self, collective=True) as call:
            values = array("values", values, np.float64, 1)
            length = extent(values, 0)
            call.run(self, number("kind", kind, c_int), number("length", length, c_int64), values)

    def set_dirichlet_array(self, values: ArrayLike) -> None:
        """Collective. Each sets the same term as the function without "_array", to constant values. `values` holds what
        the callback would write for all of this rank's elements in order, or the whole vector."""
        with Call("stbddc_operator_set_dirichlet_array", self, collective=True) as call:
            values = array("values", values, np.float64, 1)
            length = extent(values, 0)
            call.run(self, number("length", length, c_int64), values)

    def set_mass_matrix(self, matrix: Matrix) -> None:
        """Collective. Constant M and K, each as the sum over this rank's elements, which for a whole mesh are all, or
        as the owned rows of a mesh from rows. The mesh may come from matrices or from elements; every entry but a zero
        must couple DOFs of one element. Values are copied."""
        with Call("stbddc_operator_set_mass_matrix", self, collective=True) as call:
            call.run(self, opened("matrix", matrix, Matrix))

    def set_stiffness_matrix(self, matrix: Matrix) -> None:
        """Collective. Constant M and K, each as the sum over this rank's elements, which for a whole mesh are all, or
        as the owned rows of a mesh from rows. The mesh may come from matrices or from elements; every entry but a zero
        must couple DOFs of one element. Values are copied."""
        with Call("stbddc_operator_set_stiffness_matrix", self, collective=True) as call:
            call.run(self, opened("matrix", matrix, Matrix))

    def set_mass_entries(self, dependence: int, rows: ArrayLike, columns: ArrayLike, fn: Optional[VectorFn]) -> None:
        """Collective. M, K and the Jacobian as sparse matrices that vary on a fixed pattern. Rows and columns are the
        entries of a nodal vector, counted from the mesh's index base, and each pair must be coupled by an element. The
        callback writes the `entry_count` values in the same order, summed over this rank's elements. Entries that
        repeat add up. On a mesh from rows, rows and columns are global numbers, and a rank gives the entries of its own
        rows."""
        with Call("stbddc_operator_set_mass_entries", self, collective=True) as call:
            rows = array("rows", rows, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            entry_count = extent(rows, 0)
            expect("columns", columns, (entry_count,))
            call.run(
                self, number("dependence", dependence, c_int), number("entry_count", entry_count, c_int64), rows,
                columns, call.callback("fn", fn, _VECTOR_FN), None
            )

    def set_stiffness_entries(
        self, dependence: int, rows: ArrayLike, columns: ArrayLike, fn: Optional[VectorFn]
    ) -> None:
        """Collective. M, K and the Jacobian as sparse matrices that vary on a fixed pattern. Rows and columns are the
        entries of a nodal vector, counted from the mesh's index base, and each pair must be coupled by an element. The
        callback writes the `entry_count` values in the same order, summed over this rank's elements. Entries that
        repeat add up. On a mesh from rows, rows and columns are global numbers, and a rank gives the entries of its own
        rows."""
        with Call("stbddc_operator_set_stiffness_entries", self, collective=True) as call:
            rows = array("rows", rows, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            entry_count = extent(rows, 0)
            expect("columns", columns, (entry_count,))
            call.run(
                self, number("dependence", dependence, c_int), number("entry_count", entry_count, c_int64), rows,
                columns, call.callback("fn", fn, _VECTOR_FN), None
            )

    def set_jacobian_entries(self, rows: ArrayLike, columns: ArrayLike, fn: Optional[VectorFn]) -> None:
        """Collective. M, K and the Jacobian as sparse matrices that vary on a fixed pattern. Rows and columns are the
        entries of a nodal vector, counted from the mesh's index base, and each pair must be coupled by an element. The
        callback writes the `entry_count` values in the same order, summed over this rank's elements. Entries that
        repeat add up. On a mesh from rows, rows and columns are global numbers, and a rank gives the entries of its own
        rows."""
        with Call("stbddc_operator_set_jacobian_entries", self, collective=True) as call:
            rows = array("rows", rows, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            entry_count = extent(rows, 0)
            expect("columns", columns, (entry_count,))
            call.run(
                self, number("entry_count", entry_count, c_int64), rows, columns, call.callback("fn", fn, _VECTOR_FN),
                None
            )


class Solver(Handle):
    """The C API's stbddc_solver."""

    _destructor = "stbddc_solver_destroy"

    @staticmethod
    def create(op: Operator) -> Solver:
        """Collective. A solver at time 0 with the state u = 0."""
        with Call("stbddc_solver_create", opened("op", op, Operator), collective=True) as call:
            solver = call.new(Solver)
            call.run(op, solver)
            return solver

    def set_option(self, key: Text, value: Text) -> None:
        """Sets an option from text, such as ("rtol", "1e-8"). All ranks must hold the same options when they solve. An
        option in the environment variable STBDDC_OPTIONS, as "key=value key=value", keeps the value that it has
        there."""
        with Call("stbddc_solver_set_option", self) as call:
            call.run(self, encode("key", key), encode("value", value))

    def get_option(self, key: Text) -> str:
        """The value that an option has now: the one that was set, else the preset's, else the default."""
        with Call("stbddc_solver_get_option", self) as call:
            value = text_buffer()
            call.run(self, encode("key", key), value, c_int64(len(value)))
            return value.value.decode(errors="replace")

    def set_partition(self, partition: Partition) -> None:
        """Collective. Solves on this partition of the operator's mesh."""
        with Call("stbddc_solver_set_partition", self, collective=True) as call:
            call.run(self, opened("partition", partition, Partition))

    def set_output(self, delivery: int, fn: Optional[StepFn]) -> None:
        """Collective. Sets the receiver of converged steps, or with NULL removes it."""
        with Call("stbddc_solver_set_output", self, collective=True) as call:
            call.run(self, number("delivery", delivery, c_int), call.callback("fn", fn, _STEP_FN), None)

    def set_stage_output(self, fn: Optional[StageFn]) -> None:
        """Collective. Sets a receiver of each step's stages, or with NULL removes it. They arrive where the step does,
        just before it. Integrals in time over them are as exact as the scheme, as a balance or a gradient needs."""
        with Call("stbddc_solver_set_stage_output", self, collective=True) as call:
            call.run(self, call.callback("fn", fn, _STAGE_FN), None)

    def set_event(self, count: int, fn: Optional[EventFn]) -> None:
        """Collective. Sets `count` event functions, or with NULL removes them. A solve then ends, with success, just
        after the first moment at which one changes its sign on any rank. The step up to that moment is handed over like
        the others, and the "stop_reason" is "event". Two changes within one step are not seen."""
        with Call("stbddc_solver_set_event", self, collective=True) as call:
            call.run(self, number("count", count, c_int), call.callback("fn", fn, _EVENT_FN), None)

    def set_monitor(self, fn: Optional[MonitorFn]) -> None:
        """Sets the monitor, or with NULL removes it."""
        with Call("stbddc_solver_set_monitor", self) as call:
            call.run(self, call.callback("fn", fn, _MONITOR_FN), None)

    def get_length(self) -> int:
        """The length of a nodal vector on this rank."""
        with Call("stbddc_solver_get_length", self) as call:
            length = c_int64()
            call.run(self, byref(length))
            return length.value

    def set_state(self, step: int, time: float, u: Optional[ArrayLike] = None) -> None:
        """Collective. Starts, or restarts, from the consistent nodal vector u (NULL for zero) at `time`, with `step`
        steps already taken. The Dirichlet entries of u count as the boundary values at that time."""
        with Call("stbddc_solver_set_state", self, collective=True) as call:
            u = None if u is None else array("u", u, np.float64, 1)
            length = extent(u, 0)
            call.run(
                self, number("step", step, c_int64), number("time", time, c_double), number("length", length, c_int64),
                u
            )

    def get_state(self) -> tuple[int, float, NDArray[np.float64]]:
        """The state after the last converged step, on every time rank. Any of the pointers may be NULL."""
        with Call("stbddc_solver_get_state", self) as call:
            length = self.get_length()
            step = c_int64()
            time = c_double(np.nan)
            u = np.zeros((length,), np.float64)
            call.run(self, byref(step), byref(time), number("length", length, c_int64), u)
            return step.value, time.value, u

    def get_iterate(self) -> NDArray[np.float64]:
        """After STBDDC_NOT_CONVERGED or STBDDC_CANCELLED: the unconverged iterate at the end of the window that
        stopped."""
        with Call("stbddc_solver_get_iterate", self) as call:
            length = self.get_length()
            u = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), u)
            return u

    def solve(self, dt: float, step_count: int) -> None:
        """Collective. Advances the state by `step_count` steps of size dt. A later call continues with the set-up
        kept."""
        with Call("stbddc_solver_solve", self, collective=True) as call:
            call.run(self, number("dt", dt, c_double), number("step_count", step_count, c_int64))

    def solve_graded(self, step_sizes: ArrayLike) -> None:
        """Collective. The same for steps that each have a size of their own."""
        with Call("stbddc_solver_solve_graded", self, collective=True) as call:
            step_sizes = array("step_sizes", step_sizes, np.float64, 1)
            step_count = extent(step_sizes, 0)
            call.run(self, number("step_count", step_count, c_int64), step_sizes)

    def solve_until(self, end_time: float, first_dt: float = 0.0) -> None:
        """Collective. Advances the state to `end_time` by steps whose size follows their error, as the options
        "time.rtol" and "time.atol" ask. `first_dt` is the size to try first. With 0 it is the "next_dt" that an earlier
        call has left since the state was set, or else is chosen. After a failure the state is the last step that was
        accepted."""
        with Call("stbddc_solver_solve_until", self, collective=True) as call:
            call.run(self, number("end_time", end_time, c_double), number("first_dt", first_dt, c_double))

    def set_times(self, times: ArrayLike) -> None:
        """Collective. Times that error-controlled steps must end on exactly, in any order: those at which the host
        wants the solution, and those at which its data jump. A step sees only its own side of such a jump."""
        with Call("stbddc_solver_set_times", self, collective=True) as call:
            times = array("times", times, np.float64, 1)
            count = extent(times, 0)
            call.run(self, number("count", count, c_int64), times)

    def solve_periodic(self, dt: float, step_count: int) -> None:
        """Collective. Finds the state that repeats after `step_count` steps of size dt, with the data of the period
        that begins at the state's time. The state is only the starting guess. The period's steps are handed over, and
        the last becomes the state. They are solved as one window, so the memory grows with their number. Events are not
        looked for."""
        with Call("stbddc_solver_solve_periodic", self, collective=True) as call:
            call.run(self, number("dt", dt, c_double), number("step_count", step_count, c_int64))

    def solve_adjoint(self, kind: int, source: Optional[VectorFn], output: Optional[StepFn]) -> NDArray[np.float64]:
        """Collective. For a linear problem, solves the transposed equations of the steps that the latest solve took,
        from the last to the first. That gives the derivatives of a function J of those steps. `source` writes dJ/du for
        the query's step, as a nodal vector of the given kind. On time rank 0, `output` (which may be NULL) receives
        dJ/df at each time at which the step's stages were, in reverse order. `gradient` (which may be NULL) gets dJ/du
        for the state before the steps. The solver's state stays as it is."""
        with Call("stbddc_solver_solve_adjoint", self, collective=True) as call:
            length = self.get_length()
            gradient = np.zeros((length,), np.float64)
            call.run(
                self, number("kind", kind, c_int), call.callback("source", source, _VECTOR_FN),
                call.callback("output", output, _STEP_FN), None, number("length", length, c_int64), gradient
            )
            return gradient

    def solve_steady(self) -> None:
        """Collective. Solves K u = f at the state's time, and makes u the state."""
        with Call("stbddc_solver_solve_steady", self, collective=True) as call:
            call.run(self)

    def setup(self, dt: float, step_count: int) -> None:
        """Collective. Does the set-up that stbddc_solver_solve would do with the same arguments, and no more."""
        with Call("stbddc_solver_setup", self, collective=True) as call:
            call.run(self, number("dt", dt, c_double), number("step_count", step_count, c_int64))

    def check_callbacks(self, dt: float) -> None:
        """Collective. Tries the operator's callbacks on two steps of size dt from the state, without solving. Fails,
        and names the element, if one writes past its values, answers differently when it is asked again or in another
        batch, varies though it is declared constant, or gives a mass matrix with a negative diagonal."""
        with Call("stbddc_solver_check_callbacks", self, collective=True) as call:
            call.run(self, number("dt", dt, c_double))

    def get_held_steps(self) -> tuple[int, int]:
        """After set-up: the steps of the next window that this rank holds. `count` may be 0."""
        with Call("stbddc_solver_get_held_steps", self) as call:
            first = c_int64()
            count = c_int64()
            call.run(self, byref(first), byref(count))
            return first.value, count.value

    def get_integer(self, key: Text) -> int:
        """Facts about the latest solve, the same on every rank. Integers: "unknowns" (free, in space), "steps"
        (converged), "windows", "window" (steps in each), "slabs" (in a window), "subdomains", "coarse_unknowns" (in a
        slab), "levels", "threads", "iterations" (summed over the windows), "max_iterations" (of any one window),
        "nonlinear_iterations" (summed), "retries" (windows that were begun again, shorter), "setups" (of the
        preconditioner), "fallbacks" (changes to a stronger method), "rejected_steps" (by error control), "event" (the
        function that ended the solve, or the index base less 1), "converged" (0 or 1). Reals: "residual" (true and
        relative, the largest of any window), "error_estimate" (the largest of any component, relative to its change
        over the run), "next_dt" (that error control would try next, or 0), "setup_s", "solve_s", the seconds of the
        phases "partition_s", "assembly_s", "factor_s", "coarse_setup_s", "load_s", "iterate_s" and "output_s", of
        "callback_s" within them, and "memory_mb" and "peak_memory_mb" (the library's own arrays, summed over the
        ranks). Texts: "method", "kernels", and "stop_reason" (converged, event, stopped, iteration_limit, stagnation,
        rounding, breakdown, not_finite, diverged, cancelled or error)."""
        with Call("stbddc_solver_get_integer", self) as call:
            value = c_int64()
            call.run(self, encode("key", key), byref(value))
            return value.value

    def get_real(self, key: Text) -> float:
        """Facts about the latest solve, the same on every rank. Integers: "unknowns" (free, in space), "steps"
        (converged), "windows", "window" (steps in each), "slabs" (in a window), "subdomains", "coarse_unknowns" (in a
        slab), "levels", "threads", "iterations" (summed over the windows), "max_iterations" (of any one window),
        "nonlinear_iterations" (summed), "retries" (windows that were begun again, shorter), "setups" (of the
        preconditioner), "fallbacks" (changes to a stronger method), "rejected_steps" (by error control), "event" (the
        function that ended the solve, or the index base less 1), "converged" (0 or 1). Reals: "residual" (true and
        relative, the largest of any window), "error_estimate" (the largest of any component, relative to its change
        over the run), "next_dt" (that error control would try next, or 0), "setup_s", "solve_s", the seconds of the
        phases "partition_s", "assembly_s", "factor_s", "coarse_setup_s", "load_s", "iterate_s" and "output_s", of
        "callback_s" within them, and "memory_mb" and "peak_memory_mb" (the library's own arrays, summed over the
        ranks). Texts: "method", "kernels", and "stop_reason" (converged, event, stopped, iteration_limit, stagnation,
        rounding, breakdown, not_finite, diverged, cancelled or error)."""
        with Call("stbddc_solver_get_real", self) as call:
            value = c_double(np.nan)
            call.run(self, encode("key", key), byref(value))
            return value.value

    def get_text(self, key: Text) -> str:
        """Facts about the latest solve, the same on every rank. Integers: "unknowns" (free, in space), "steps"
        (converged), "windows", "window" (steps in each), "slabs" (in a window), "subdomains", "coarse_unknowns" (in a
        slab), "levels", "threads", "iterations" (summed over the windows), "max_iterations" (of any one window),
        "nonlinear_iterations" (summed), "retries" (windows that were begun again, shorter), "setups" (of the
        preconditioner), "fallbacks" (changes to a stronger method), "rejected_steps" (by error control), "event" (the
        function that ended the solve, or the index base less 1), "converged" (0 or 1). Reals: "residual" (true and
        relative, the largest of any window), "error_estimate" (the largest of any component, relative to its change
        over the run), "next_dt" (that error control would try next, or 0), "setup_s", "solve_s", the seconds of the
        phases "partition_s", "assembly_s", "factor_s", "coarse_setup_s", "load_s", "iterate_s" and "output_s", of
        "callback_s" within them, and "memory_mb" and "peak_memory_mb" (the library's own arrays, summed over the
        ranks). Texts: "method", "kernels", and "stop_reason" (converged, event, stopped, iteration_limit, stagnation,
        rounding, breakdown, not_finite, diverged, cancelled or error)."""
        with Call("stbddc_solver_get_text", self) as call:
            text = text_buffer()
            call.run(self, encode("key", key), text, c_int64(len(text)))
            return text.value.decode(errors="replace")

    def get_step_residuals(self) -> NDArray[np.float64]:
        """The 2-norm of the true residual of each of the latest solve's "steps", in the units of M u."""
        with Call("stbddc_solver_get_step_residuals", self) as call:
            length = self.get_integer("steps")
            residuals = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), residuals)
            return residuals


class Preconditioner(Handle):
    """The C API's stbddc_preconditioner."""

    _destructor = "stbddc_preconditioner_destroy"

    @staticmethod
    def create(solver: Solver, dt: float, step_count: int) -> Preconditioner:
        """Collective. Sets `solver` up for one window of `step_count` steps from its state, and gives access to the
        system A U = F of that window, or with one step of size 0 to K u = f. The handle is good until the solver is
        next set up differently."""
        with Call("stbddc_preconditioner_create", opened("solver", solver, Solver), collective=True) as call:
            preconditioner = call.new(Preconditioner)
            call.run(solver, number("dt", dt, c_double), number("step_count", step_count, c_int64), preconditioner)
            return preconditioner

    def get_length(self) -> int:
        """The length of a window vector on this rank."""
        with Call("stbddc_preconditioner_get_length", self) as call:
            length = c_int64()
            call.run(self, byref(length))
            return length.value

    def get_load(self) -> NDArray[np.float64]:
        """Collective. F, with the state and the Dirichlet values moved into it."""
        with Call("stbddc_preconditioner_get_load", self, collective=True) as call:
            length = self.get_length()
            load = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), load)
            return load

    def apply_operator(self, x: ArrayLike) -> NDArray[np.float64]:
        """Collective. y = A x."""
        with Call("stbddc_preconditioner_apply_operator", self, collective=True) as call:
            x = array("x", x, np.float64, 1)
            length = extent(x, 0)
            y = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), x, y)
            return y

    def apply(self, r: ArrayLike) -> NDArray[np.float64]:
        """Collective. z = B r, where B approximates the inverse of A."""
        with Call("stbddc_preconditioner_apply", self, collective=True) as call:
            r = array("r", r, np.float64, 1)
            length = extent(r, 0)
            z = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), r, z)
            return z

    def dot(self, x: ArrayLike, y: ArrayLike) -> float:
        """Collective. The inner product of two window vectors, with each free DOF counted once."""
        with Call("stbddc_preconditioner_dot", self, collective=True) as call:
            x = array("x", x, np.float64, 1)
            y = array("y", y, np.float64, 1)
            length = extent(x, 0)
            expect("y", y, (length,))
            dot = c_double(np.nan)
            call.run(self, number("length", length, c_int64), x, y, byref(dot))
            return dot.value


class Query(Handle):
    """The C API's stbddc_query."""

    _destructor = None

    def get_time(self) -> float:
        """The time that the callback is asked about, and the step that it lies in. The first step is number 1."""
        with Call("stbddc_query_get_time", self) as call:
            time = c_double(np.nan)
            call.run(self, byref(time))
            return time.value

    def get_step(self) -> int:
        """The time that the callback is asked about, and the step that it lies in. The first step is number 1."""
        with Call("stbddc_query_get_step", self) as call:
            step = c_int64()
            call.run(self, byref(step))
            return step.value

    def get_step_size(self) -> float:
        """The time that the callback is asked about, and the step that it lies in. The first step is number 1."""
        with Call("stbddc_query_get_step_size", self) as call:
            dt = c_double(np.nan)
            call.run(self, byref(dt))
            return dt.value

    def get_trial(self) -> int:
        """Whether a failure of the callback would only postpone the step. That is so where a solver with
        STBDDC_WITH_FEEDBACK asks ahead of its output. It then asks again once the steps before have been handed
        over."""
        with Call("stbddc_query_get_trial", self) as call:
            is_trial = c_int()
            call.run(self, byref(is_trial))
            return is_trial.value

    def get_threads(self) -> int:
        """The threads that the solver uses on this rank. They are idle during a callback, which may use as many."""
        with Call("stbddc_query_get_threads", self) as call:
            threads = c_int()
            call.run(self, byref(threads))
            return threads.value

    def get_length(self) -> int:
        """The number of values that the callback is to write."""
        with Call("stbddc_query_get_length", self) as call:
            length = c_int64()
            call.run(self, byref(length))
            return length.value

    def get_solution(self, elements: ArrayLike) -> NDArray[np.float64]:
        """In a callback for elements that is STBDDC_VARIES_WITH_SOLUTION, a residual or a Jacobian: the current iterate
        at the query's time, on some or all elements of the batch, one after the other. `length` may be more than they
        need. If an iterate is out of the callback's range it returns STBDDC_ERROR_NOT_FINITE, and the solver tries a
        nearer one."""
        with Call("stbddc_query_get_solution", self) as call:
            elements = array("elements", elements, np.int64, 1)
            count = extent(elements, 0)
            length = self.get_solution_length(elements)
            u = np.zeros((length,), np.float64)
            call.run(self, number("count", count, c_int64), elements, number("length", length, c_int64), u)
            return u

    def get_solution_length(self, elements: ArrayLike) -> int:
        """The length that those elements need: the number of their DOFs."""
        with Call("stbddc_query_get_solution_length", self) as call:
            elements = array("elements", elements, np.int64, 1)
            count = extent(elements, 0)
            length = c_int64()
            call.run(self, number("count", count, c_int64), elements, byref(length))
            return length.value

    def get_nodal_solution(self) -> NDArray[np.float64]:
        """The iterate in the callback for a nodal vector or for a matrix's entries, as a consistent nodal vector."""
        with Call("stbddc_query_get_nodal_solution", self) as call:
            length = self.get_nodal_length()
            u = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), u)
            return u

    def get_nodal_length(self) -> int:
        """The length of that vector."""
        with Call("stbddc_query_get_nodal_length", self) as call:
            length = c_int64()
            call.run(self, byref(length))
            return length.value

    def set_message(self, message: Text) -> None:
        """Says why the callback is about to fail. The text becomes part of the context's message."""
        with Call("stbddc_query_set_message", self) as call:
            call.run(self, encode("message", message))


class FemMesh(Handle):
    """The C API's stbddc_fem_mesh."""

    _destructor = "stbddc_fem_mesh_destroy"

    @staticmethod
    def create_box(
        context: Context, shape: int, order: int, cells: ArrayLike, size: Optional[ArrayLike] = None,
        blocks: Optional[ArrayLike] = None
    ) -> FemMesh:
        """Collective. A grid from the origin to `size` (NULL for 1), of order 1 or 2. Each array has an entry for each
        dimension of `shape`. A square is cut into 2 triangles, and a cube into 6 tetrahedra. The sides are the groups
        "xmin", "xmax", "ymin", "ymax", "zmin" and "zmax". Nodes are numbered with x fastest. `blocks` cuts the grid
        into subdomains, and each rank then builds only its own. With NULL the solver chooses the subdomains, and every
        rank holds the whole mesh."""
        with Call("stbddc_fem_mesh_create_box", opened("context", context, Context), collective=True) as call:
            cells = array("cells", cells, np.int64, 1)
            size = None if size is None else array("size", size, np.float64, 1)
            blocks = None if blocks is None else array("blocks", blocks, np.int64, 1)
            expect("cells", cells, (shape_dimension(shape),))
            expect("size", size, (shape_dimension(shape),))
            expect("blocks", blocks, (shape_dimension(shape),))
            mesh = call.new(FemMesh)
            call.run(context, number("shape", shape, c_int), number("order", order, c_int), cells, size, blocks, mesh)
            return mesh

    @staticmethod
    def create_box_whole(
        context: Context, shape: int, order: int, cells: ArrayLike, size: Optional[ArrayLike] = None,
        blocks: Optional[ArrayLike] = None
    ) -> FemMesh:
        """Collective. The same, whole on every rank in any case, as a history or a single output file needs it."""
        with Call("stbddc_fem_mesh_create_box_whole", opened("context", context, Context), collective=True) as call:
            cells = array("cells", cells, np.int64, 1)
            size = None if size is None else array("size", size, np.float64, 1)
            blocks = None if blocks is None else array("blocks", blocks, np.int64, 1)
            expect("cells", cells, (shape_dimension(shape),))
            expect("size", size, (shape_dimension(shape),))
            expect("blocks", blocks, (shape_dimension(shape),))
            mesh = call.new(FemMesh)
            call.run(context, number("shape", shape, c_int), number("order", order, c_int), cells, size, blocks, mesh)
            return mesh

    @staticmethod
    def read_gmsh(context: Context, path: Text, order: int) -> FemMesh:
        """Collective. Every rank reads the whole of a Gmsh file of version 2 or 4.1. `order` is 0 for the order of the
        file's cells, 1 for their corners only, or 2 to insist on the second order. The physical groups become the
        groups. The nodes are those that a cell uses, in the order of their tags."""
        with Call("stbddc_fem_mesh_read_gmsh", opened("context", context, Context), collective=True) as call:
            mesh = call.new(FemMesh)
            call.run(context, encode("path", path), number("order", order, c_int), mesh)
            return mesh

    @staticmethod
    def read_gmsh_part(context: Context, path: Text, order: int) -> FemMesh:
        """Collective. The same for a large mesh or many ranks: each rank in space keeps only the cells of a region of
        its own. Its nodal vectors have the nodes of those cells, in the order of their tags. The file is read several
        times, so it cannot be a pipe. A history needs the whole mesh, and so does an enthalpy beside other
        materials."""
        with Call("stbddc_fem_mesh_read_gmsh_part", opened("context", context, Context), collective=True) as call:
            mesh = call.new(FemMesh)
            call.run(context, encode("path", path), number("order", order, c_int), mesh)
            return mesh

    def get_integer(self, key: Text) -> int:
        """"dimension" and "order" of the cells; "axes", which is 3 for a curved surface and 2 for a mesh in a plane of
        constant z; "cells" and "nodes" of the whole mesh; "length" of a nodal vector on this rank."""
        with Call("stbddc_fem_mesh_get_integer", self) as call:
            value = c_int64()
            call.run(self, encode("key", key), byref(value))
            return value.value

    def get_coordinates(self) -> NDArray[np.float64]:
        """The position of each entry of a nodal vector, as coordinates[length][3]."""
        with Call("stbddc_fem_mesh_get_coordinates", self) as call:
            length = self.get_integer("length")
            coordinates = np.zeros((length, 3), np.float64)
            call.run(self, number("length", length, c_int64), coordinates)
            return coordinates


class FemProblem(Handle):
    """The C API's stbddc_fem_problem."""

    _destructor = "stbddc_fem_problem_destroy"

    @staticmethod
    def create(mesh: FemMesh) -> FemProblem:
        """Collective."""
        with Call("stbddc_fem_problem_create", opened("mesh", mesh, FemMesh), collective=True) as call:
            problem = call.new(FemProblem)
            call.run(mesh, problem)
            return problem

    def set_value(self, term: int, value: float, group: Optional[Text] = None) -> None:
        """Collective, and before the problem's first solver. Sets a term on a group, given by its name or its number,
        or with NULL wherever no group sets it. Where groups overlap, the later call counts. `dependence` is
        STBDDC_CONSTANT, STBDDC_VARIES_IN_TIME or, for the terms of the equation on cells and faces,
        STBDDC_VARIES_WITH_SOLUTION."""
        with Call("stbddc_fem_problem_set_value", self, collective=True) as call:
            call.run(
                self, number("term", term, c_int), None if group is None else encode("group", group),
                number("value", value, c_double)
            )

    def set_function(self, term: int, dependence: int, fn: Optional[FemFunction], group: Optional[Text] = None) -> None:
        """Collective, and before the problem's first solver. Sets a term on a group, given by its name or its number,
        or with NULL wherever no group sets it. Where groups overlap, the later call counts. `dependence` is
        STBDDC_CONSTANT, STBDDC_VARIES_IN_TIME or, for the terms of the equation on cells and faces,
        STBDDC_VARIES_WITH_SOLUTION."""
        with Call("stbddc_fem_problem_set_function", self, collective=True) as call:
            call.run(
                self, number("term", term, c_int), None if group is None else encode("group", group),
                number("dependence", dependence, c_int), call.callback("fn", fn, _FEM_FUNCTION, adds=True), None
            )

    def set_amplitude(self, term: int, fn: Optional[FemCurve]) -> None:
        """Collective, and before the problem's first solver. Multiplies what the latest call has set for a load by
        fn(t). The load is STBDDC_FEM_SOURCE, STBDDC_FEM_NEUMANN or STBDDC_FEM_AMBIENT. If it was set as constant, it is
        integrated once and then costs next to nothing for each step."""
        with Call("stbddc_fem_problem_set_amplitude", self, collective=True) as call:
            call.run(self, number("term", term, c_int), call.callback("fn", fn, _FEM_CURVE), None)

    def set_support(self, term: int, fn: Optional[FemFunction]) -> None:
        """Collective, and before the problem's first solver. Promises that what the latest call has set for such a load
        is always zero where fn is. fn is asked once, and the load is then integrated only over the other cells or
        faces."""
        with Call("stbddc_fem_problem_set_support", self, collective=True) as call:
            call.run(self, number("term", term, c_int), call.callback("fn", fn, _FEM_FUNCTION), None)

    def set_enthalpy(self, form: int, fn: Optional[FemCurve], group: Optional[Text] = None) -> None:
        """Collective, and before the problem's first solver. Replaces c u_t by the rate of change of H(u), on a group
        as for a capacity. Heat is then conserved at any step size. H must rise with u, and may jump. Where it is not
        defined, the curve writes NaN. The capacities of other groups must be constant. The solver's nodal vectors then
        hold a scaled enthalpy, which stbddc_fem_problem_state_to_solution turns into u."""
        with Call("stbddc_fem_problem_set_enthalpy", self, collective=True) as call:
            call.run(
                self, None if group is None else encode("group", group), number("form", form, c_int),
                call.callback("fn", fn, _FEM_CURVE, adds=True), None
            )

    def set_diffusion_curve(self, fn: Optional[FemCurve], group: Optional[Text] = None) -> None:
        """Collective, and before the problem's first solver. Sets the diffusion coefficient as a curve in u that may be
        steep or jump, as at a melting point. The flux is then the gradient of the curve's integral, interpolated
        between the nodes."""
        with Call("stbddc_fem_problem_set_diffusion_curve", self, collective=True) as call:
            call.run(
                self, None if group is None else encode("group", group), call.callback("fn", fn, _FEM_CURVE, adds=True),
                None
            )

    def use_lumped_mass(self) -> None:
        """Collective, and before the problem's first solver. Makes the mass matrix diagonal, so that a short step after
        a sudden change does not overshoot. It suits elements of the first order."""
        with Call("stbddc_fem_problem_use_lumped_mass", self, collective=True) as call:
            call.run(self)

    def set_stabilization(self, stabilization: int) -> None:
        """Collective, and before the problem's first solver. SUPG tests every term on cells with v + tau beta . grad v,
        where tau = 1 / (4 nu / h^2 + 2 |beta| / h + sigma)."""
        with Call("stbddc_fem_problem_set_stabilization", self, collective=True) as call:
            call.run(self, number("stabilization", stabilization, c_int))

    def use_nested_meshes(self) -> None:
        """Collective, and before the problem's first solver. On a box, the methods "schwarz" and "multigrid" then take
        their coarse levels from ever coarser grids, each with every second node."""
        with Call("stbddc_fem_problem_use_nested_meshes", self, collective=True) as call:
            call.run(self)

    def create_solver(self) -> tuple[Solver, Operator]:
        """Collective. A solver for the problem, in its initial state at time 0, and with a box's blocks as its
        partition. Unless `op` is NULL it receives the solver's operator, to be destroyed too; a nodal load can be added
        to it."""
        with Call("stbddc_fem_problem_create_solver", self, collective=True) as call:
            solver = call.new(Solver)
            op = call.new(Operator)
            call.run(self, solver, op)
            return solver, op

    def state_to_solution(self, state: ArrayLike) -> NDArray[np.float64]:
        """After the problem's first solver. Turns a nodal vector of the solver into u, and back; the two arrays may be
        one. Without an enthalpy they copy it. They fail if u lies beyond a point where the enthalpy stops rising."""
        with Call("stbddc_fem_problem_state_to_solution", self) as call:
            state = array("state", state, np.float64, 1)
            length = extent(state, 0)
            u = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), state, u)
            return u

    def solution_to_state(self, u: ArrayLike) -> NDArray[np.float64]:
        """After the problem's first solver. Turns a nodal vector of the solver into u, and back; the two arrays may be
        one. Without an enthalpy they copy it. They fail if u lies beyond a point where the enthalpy stops rising."""
        with Call("stbddc_fem_problem_solution_to_state", self) as call:
            u = array("u", u, np.float64, 1)
            length = extent(u, 0)
            state = np.zeros((length,), np.float64)
            call.run(self, number("length", length, c_int64), u, state)
            return state

    def measure(self, key: Text, time: float, u: ArrayLike) -> float:
        """Collective, and after the problem's first solver. Of the consistent nodal vector u: "min", "max" or "sum"
        over the nodes; "integral"; or "l2_error", its distance from the term STBDDC_FEM_EXACT at `time`."""
        with Call("stbddc_fem_problem_measure", self, collective=True) as call:
            u = array("u", u, np.float64, 1)
            length = extent(u, 0)
            value = c_double(np.nan)
            call.run(
                self, encode("key", key), number("time", time, c_double), number("length", length, c_int64), u,
                byref(value)
            )
            return value.value


class FemElasticity(Handle):
    """The C API's stbddc_fem_elasticity."""

    _destructor = "stbddc_fem_elasticity_destroy"

    @staticmethod
    def create(mesh: FemMesh) -> FemElasticity:
        """Collective."""
        with Call("stbddc_fem_elasticity_create", opened("mesh", mesh, FemMesh), collective=True) as call:
            elasticity = call.new(FemElasticity)
            call.run(mesh, elasticity)
            return elasticity

    def set_value(self, term: int, value: float, group: Optional[Text] = None) -> None:
        """Collective, and before the first solver. They set these terms as those of a problem are set."""
        with Call("stbddc_fem_elasticity_set_value", self, collective=True) as call:
            call.run(
                self, number("term", term, c_int), None if group is None else encode("group", group),
                number("value", value, c_double)
            )

    def set_function(self, term: int, dependence: int, fn: Optional[FemFunction], group: Optional[Text] = None) -> None:
        """Collective, and before the first solver. They set these terms as those of a problem are set."""
        with Call("stbddc_fem_elasticity_set_function", self, collective=True) as call:
            call.run(
                self, number("term", term, c_int), None if group is None else encode("group", group),
                number("dependence", dependence, c_int), call.callback("fn", fn, _FEM_FUNCTION, adds=True), None
            )

    def create_solver(self) -> tuple[Solver, Operator]:
        """Collective. A solver for stbddc_solver_solve_steady, with a box's blocks as its partition. Its nodal vectors
        are u[node][dimension]. Unless `op` is NULL it receives the solver's operator, to be destroyed too."""
        with Call("stbddc_fem_elasticity_create_solver", self, collective=True) as call:
            solver = call.new(Solver)
            op = call.new(Operator)
            call.run(self, solver, op)
            return solver, op


class FemQuery(Handle):
    """The C API's stbddc_fem_query."""

    _destructor = None

    def get_time(self) -> float:
        """Inside such a function: the time that it is asked about, and a way to say why it is about to fail."""
        with Call("stbddc_fem_query_get_time", self) as call:
            time = c_double(np.nan)
            call.run(self, byref(time))
            return time.value

    def set_message(self, message: Text) -> None:
        """Inside such a function: the time that it is asked about, and a way to say why it is about to fail."""
        with Call("stbddc_fem_query_set_message", self) as call:
            call.run(self, encode("message", message))

    def get_threads(self) -> int:
        """The threads that such a function may use. The kit's own are idle meanwhile."""
        with Call("stbddc_fem_query_get_threads", self) as call:
            threads = c_int()
            call.run(self, byref(threads))
            return threads.value

    def get_solution(self, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Inside one that is STBDDC_VARIES_WITH_SOLUTION: the current iterate at its `count` points, as u[count] and,
        for a term on cells, as gradients[count][3]. Either may be NULL."""
        with Call("stbddc_fem_query_get_solution", self) as call:
            u = np.zeros((count,), np.float64)
            gradients = np.zeros((count, 3), np.float64)
            call.run(self, number("count", count, c_int64), u, gradients)
            return u, gradients


class FemOutput(Handle):
    """The C API's stbddc_fem_output."""

    _destructor = "stbddc_fem_output_destroy"

    @staticmethod
    def create(mesh: FemMesh, path: Text, name: Text) -> FemOutput:
        """Collective. Prepares to write a field called `name`. A path that ends in .pvd gets a series, with a file
        beside it for each step; one that ends in .vtu or .pvtu gets the latest step. If each rank holds only a part of
        the mesh, it writes that as a piece, and a .pvtu file joins the pieces of a step; the path then cannot end in
        .vtu. No file is replaced before the first write."""
        with Call("stbddc_fem_output_create", opened("mesh", mesh, FemMesh), collective=True) as call:
            output = call.new(FemOutput)
            call.run(mesh, encode("path", path), encode("name", name), output)
            return output

    def resume(self, step: int) -> int:
        """Collective, and before the first write. Continues the series that the path holds, if there is one: its steps
        up to `step` stay, and the first write drops the later ones. `kept` receives how many stay, on the first
        rank."""
        with Call("stbddc_fem_output_resume", self, collective=True) as call:
            kept = c_int64()
            call.run(self, number("step", step, c_int64), byref(kept))
            return kept.value

    def write(self, step: int, time: float, u: ArrayLike) -> None:
        """Writes a step on the context's first rank, or its pieces on all ranks of the first time rank, and does
        nothing on the others. It may be called from a solver's output callback with STBDDC_IN_TIME_ORDER. If it fails,
        or the process is killed, the earlier steps stay readable."""
        with Call("stbddc_fem_output_write", self) as call:
            u = array("u", u, np.float64, 1)
            length = extent(u, 0)
            call.run(
                self, number("step", step, c_int64), number("time", time, c_double), number("length", length, c_int64),
                u
            )

    def write_moved(self, step: int, time: float, u: ArrayLike, coordinates: Optional[ArrayLike] = None) -> None:
        """The same for a mesh that moves: in this step its nodes lie at coordinates[length][3]. NULL stands for the
        mesh's."""
        with Call("stbddc_fem_output_write_moved", self) as call:
            coordinates = None if coordinates is None else array("coordinates", coordinates, np.float64, 2)
            u = array("u", u, np.float64, 1)
            length = extent(u, 0)
            expect("coordinates", coordinates, (length, 3))
            call.run(
                self, number("step", step, c_int64), number("time", time, c_double), number("length", length, c_int64),
                coordinates, u
            )


class FemHistory(Handle):
    """The C API's stbddc_fem_history."""

    _destructor = "stbddc_fem_history_destroy"

    @staticmethod
    def create(problem: FemProblem) -> FemHistory:
        """Collective, and after the problem's first solver. A record of a run, on a mesh that every rank holds whole:
        values at points, fluxes through groups, and the heat balance. Add these, start it, and then give it each
        step."""
        with Call("stbddc_fem_history_create", opened("problem", problem, FemProblem), collective=True) as call:
            history = call.new(FemHistory)
            call.run(problem, history)
            return history

    def add_probe(self, name: Text, point: ArrayLike) -> None:
        """Collective. Records u at a point of the mesh, which has three coordinates."""
        with Call("stbddc_fem_history_add_probe", self, collective=True) as call:
            point = array("point", point, np.float64, 1)
            expect("point", point, (3,))
            call.run(self, encode("name", name), point)

    def add_flux(self, group: Text) -> None:
        """Collective. Records the heat that flows into the domain through a group, in a unit of time. Where u is
        prescribed, that is the reaction of the discrete equations, so the fluxes balance the sources and the stored
        heat."""
        with Call("stbddc_fem_history_add_flux", self, collective=True) as call:
            call.run(self, encode("group", group))

    def add_balance(self) -> None:
        """Collective. Records the heat balance of the whole domain."""
        with Call("stbddc_fem_history_add_balance", self, collective=True) as call:
            call.run(self)

    def start(self, solver: Solver, path: Optional[Text] = None, checkpoint: Optional[Text] = None) -> None:
        """Collective. Begins at the state of one of the problem's solvers. With the path of a `checkpoint`, it first
        sets that state from the file. With a `path`, the first rank writes a CSV file with a row for each step, or
        after a checkpoint continues it. Either may be NULL. No file is changed before the first step is recorded."""
        with Call("stbddc_fem_history_start", self, collective=True) as call:
            call.run(
                self, opened("solver", solver, Solver), None if path is None else encode("path", path),
                None if checkpoint is None else encode("checkpoint", checkpoint)
            )

    def record_stage(self, time: float, weight: float, state: ArrayLike, rate: ArrayLike) -> None:
        """Takes what a solver's stage callback receives. Fluxes and the balance need this; probes do not."""
        with Call("stbddc_fem_history_record_stage", self) as call:
            state = array("state", state, np.float64, 1)
            rate = array("rate", rate, np.float64, 1)
            length = extent(state, 0)
            expect("rate", rate, (length,))
            call.run(
                self, number("time", time, c_double), number("weight", weight, c_double),
                number("length", length, c_int64), state, rate
            )

    def record_step(self, step: int, time: float, state: ArrayLike) -> None:
        """Takes what a solver's output callback receives with STBDDC_IN_TIME_ORDER."""
        with Call("stbddc_fem_history_record_step", self) as call:
            state = array("state", state, np.float64, 1)
            length = extent(state, 0)
            call.run(
                self, number("step", step, c_int64), number("time", time, c_double), number("length", length, c_int64),
                state
            )

    def record_steady(self, state: ArrayLike) -> None:
        """Takes the state after a steady solve, as the only row. Its amounts of heat are those of a unit of time."""
        with Call("stbddc_fem_history_record_steady", self) as call:
            state = array("state", state, np.float64, 1)
            length = extent(state, 0)
            call.run(self, number("length", length, c_int64), state)

    def get_value(self, key: Text, name: Optional[Text] = None) -> float:
        """A value of the latest step that this rank has recorded. With a `name`: "probe", "flux", or "heat", which is
        the flux integrated over the run. With NULL: the heat that the run has "stored", that came from the "source" in
        the cells and through the "boundary", and the "imbalance" of these; or the "step_size"."""
        with Call("stbddc_fem_history_get_value", self) as call:
            value = c_double(np.nan)
            call.run(self, encode("key", key), None if name is None else encode("name", name), byref(value))
            return value.value

    def write_checkpoint(self, path: Text) -> None:
        """Writes the latest step as a checkpoint on the context's first rank, and does nothing on the others. The file
        is replaced only once the new one is whole on the disk. It can be read on any number of ranks."""
        with Call("stbddc_fem_history_write_checkpoint", self) as call:
            call.run(self, encode("path", path))


class IgaMap(Handle):
    """The C API's stbddc_iga_map."""

    _destructor = "stbddc_iga_map_destroy"

    @staticmethod
    def create_box(context: Context, lower: ArrayLike, upper: ArrayLike) -> IgaMap:
        """Collective. The fixed box between the corners `lower` and `upper`, which have an entry for each axis."""
        with Call("stbddc_iga_map_create_box", opened("context", context, Context), collective=True) as call:
            lower = array("lower", lower, np.float64, 1)
            upper = array("upper", upper, np.float64, 1)
            dimension = extent(lower, 0) - 1
            expect("upper", upper, (dimension + 1,))
            map = call.new(IgaMap)
            call.run(context, number("dimension", dimension, c_int), lower, upper, map)
            return map

    @staticmethod
    def create(
        context: Context, degrees: ArrayLike, knot_counts: ArrayLike, knots: ArrayLike, points: ArrayLike,
        weights: Optional[ArrayLike] = None
    ) -> IgaMap:
        """Collective. A spline map with a degree and a knot count for each axis, and control
        points[point_count][dimension]. Positive weights[point_count] make it a NURBS; NULL stands for all 1. A fixed
        domain needs only degree 0 in time, with the start and the end as its two knots. A map that folds is refused."""
        with Call("stbddc_iga_map_create", opened("context", context, Context), collective=True) as call:
            degrees = array("degrees", degrees, np.int32, 1)
            knot_counts = array("knot_counts", knot_counts, np.int64, 1)
            knots = array("knots", knots, np.float64, 1)
            points = array("points", points, np.float64, 2)
            weights = None if weights is None else array("weights", weights, np.float64, 1)
            dimension = extent(degrees, 0) - 1
            point_count = extent(points, 0)
            expect("knot_counts", knot_counts, (dimension + 1,))
            expect("knots", knots, (total(knot_counts),))
            expect("points", points, (point_count, dimension))
            expect("weights", weights, (point_count,))
            map = call.new(IgaMap)
            call.run(
                context, number("dimension", dimension, c_int), degrees, knot_counts, knots,
                number("point_count", point_count, c_int64), points, weights, map
            )
            return map

    @staticmethod
    def create_from_function(
        context: Context, degrees: ArrayLike, spans: ArrayLike, start_time: float, end_time: float, fn: Optional[IgaFn]
    ) -> IgaMap:
        """Collective. The spline map, with a degree and a number of equal spans for each axis, that interpolates `fn`.
        That receives parameters, and writes the `dimension` coordinates of each. Degree 0 in time, on one span, gives
        the fixed domain that `fn` describes at the middle time."""
        with Call("stbddc_iga_map_create_from_function", opened("context", context, Context), collective=True) as call:
            degrees = array("degrees", degrees, np.int32, 1)
            spans = array("spans", spans, np.int64, 1)
            dimension = extent(degrees, 0) - 1
            expect("spans", spans, (dimension + 1,))
            map = call.new(IgaMap)
            call.run(
                context, number("dimension", dimension, c_int), degrees, spans,
                number("start_time", start_time, c_double), number("end_time", end_time, c_double),
                call.callback("fn", fn, _IGA_MAP_CREATE_FROM_FUNCTION_FN), None, map
            )
            return map

    def get_dimension(self) -> int:
        with Call("stbddc_iga_map_get_dimension", self) as call:
            dimension = c_int()
            call.run(self, byref(dimension))
            return dimension.value

    def evaluate(self, time: float, parameters: ArrayLike) -> NDArray[np.float64]:
        """The points[count][dimension] of parameters[count][dimension] at a time."""
        with Call("stbddc_iga_map_evaluate", self) as call:
            parameters = array("parameters", parameters, np.float64, 2)
            count = extent(parameters, 0)
            expect("parameters", parameters, (count, map_dimension(self)))
            points = np.zeros((count, map_dimension(self)), np.float64)
            call.run(self, number("time", time, c_double), number("count", count, c_int64), parameters, points)
            return points

    def locate(self, time: float, points: ArrayLike) -> NDArray[np.float64]:
        """The inverse of that. A point outside the domain is an error."""
        with Call("stbddc_iga_map_locate", self) as call:
            points = array("points", points, np.float64, 2)
            count = extent(points, 0)
            expect("points", points, (count, map_dimension(self)))
            parameters = np.zeros((count, map_dimension(self)), np.float64)
            call.run(self, number("time", time, c_double), number("count", count, c_int64), points, parameters)
            return parameters


class Iga(Handle):
    """The C API's stbddc_iga."""

    _destructor = "stbddc_iga_destroy"

    @staticmethod
    def evaluate_basis(
        context: Context, degree: int, knots: ArrayLike, x: float, derivatives: int
    ) -> tuple[int, NDArray[np.float64]]:
        """The degree + 1 B-splines that can be nonzero at x, and their derivatives, as values[derivatives + 1][degree +
        1]. `first` receives the number, from 0, of the first of them. These knots are not scaled."""
        with Call("stbddc_iga_evaluate_basis", opened("context", context, Context)) as call:
            knots = array("knots", knots, np.float64, 1)
            knot_count = extent(knots, 0)
            length = basis_length(degree, derivatives)
            first = c_int64()
            values = np.zeros((length,), np.float64)
            call.run(
                context, number("degree", degree, c_int), number("knot_count", knot_count, c_int64), knots,
                number("x", x, c_double), number("derivatives", derivatives, c_int), byref(first),
                number("length", length, c_int64), values
            )
            return first.value, values

    @staticmethod
    def create(map: IgaMap, degree: int, spans: ArrayLike) -> Iga:
        """Collective. The heat equation on the map's domain, with Dirichlet data on its whole boundary. Each axis has
        splines of `degree`, as smooth as the map allows: each span of the map is cut into the fewest equal parts that
        are no longer than the axis divided by its entry in `spans`. A moving domain needs degree 2 or more, and a map
        with continuous derivatives in space."""
        with Call("stbddc_iga_create", opened("map", map, IgaMap), collective=True) as call:
            spans = array("spans", spans, np.int64, 1)
            expect("spans", spans, (map_dimension(map) + 1,))
            iga = call.new(Iga)
            call.run(map, number("degree", degree, c_int), spans, iga)
            return iga

    @staticmethod
    def create_from_knots(map: IgaMap, degrees: ArrayLike, knot_counts: ArrayLike, knots: ArrayLike) -> Iga:
        """Collective. The same with the host's own degree and knot vector for each axis. The knots in time begin and
        end where the map's do. The full order of convergence needs splines that are no smoother than the map at its
        knots."""
        with Call("stbddc_iga_create_from_knots", opened("map", map, IgaMap), collective=True) as call:
            degrees = array("degrees", degrees, np.int32, 1)
            knot_counts = array("knot_counts", knot_counts, np.int64, 1)
            knots = array("knots", knots, np.float64, 1)
            expect("degrees", degrees, (map_dimension(map) + 1,))
            expect("knot_counts", knot_counts, (map_dimension(map) + 1,))
            expect("knots", knots, (total(knot_counts),))
            iga = call.new(Iga)
            call.run(map, degrees, knot_counts, knots, iga)
            return iga

    @staticmethod
    def create_from_matrices(
        context: Context, size: int, rows: ArrayLike, columns: ArrayLike, mass: ArrayLike, stiffness: ArrayLike,
        dirichlet: ArrayLike, degree: int, knots: ArrayLike, index_base: int = 0
    ) -> Iga:
        """Collective. M u' + K u = f for `size` DOFs of the host's own, with splines in time. Entry e adds mass[e] and
        stiffness[e] at (rows[e], columns[e]); every rank gives all entries. The DOFs listed in `dirichlet` have
        prescribed values. DOFs count from `index_base`, 0 or 1. The callbacks of such a problem get dimension 0 and no
        points. They write the load vector, the initial state (`size` values each), and the prescribed values in the
        order of `dirichlet`."""
        with Call("stbddc_iga_create_from_matrices", opened("context", context, Context), collective=True) as call:
            rows = array("rows", rows, np.int64, 1)
            columns = array("columns", columns, np.int64, 1)
            mass = array("mass", mass, np.float64, 1)
            stiffness = array("stiffness", stiffness, np.float64, 1)
            dirichlet = array("dirichlet", dirichlet, np.int64, 1)
            knots = array("knots", knots, np.float64, 1)
            entry_count = extent(rows, 0)
            dirichlet_count = extent(dirichlet, 0)
            knot_count = extent(knots, 0)
            expect("columns", columns, (entry_count,))
            expect("mass", mass, (entry_count,))
            expect("stiffness", stiffness, (entry_count,))
            iga = call.new(Iga)
            call.run(
                context, number("size", size, c_int64), number("entry_count", entry_count, c_int64), rows, columns,
                mass, stiffness, number("dirichlet_count", dirichlet_count, c_int64), dirichlet,
                number("index_base", index_base, c_int), number("degree", degree, c_int),
                number("knot_count", knot_count, c_int64), knots, iga
            )
            return iga

    def set_source(self, fn: Optional[IgaFn]) -> None:
        """f, u at the start, and u on the boundary. Each is zero until it is set, and NULL makes it zero again. Where
        the last two disagree, the boundary counts. All ranks must have set the same ones when they solve."""
        with Call("stbddc_iga_set_source", self) as call:
            call.run(self, call.callback("fn", fn, _IGA_FN), None)

    def set_initial(self, fn: Optional[IgaFn]) -> None:
        """f, u at the start, and u on the boundary. Each is zero until it is set, and NULL makes it zero again. Where
        the last two disagree, the boundary counts. All ranks must have set the same ones when they solve."""
        with Call("stbddc_iga_set_initial", self) as call:
            call.run(self, call.callback("fn", fn, _IGA_FN), None)

    def set_dirichlet(self, fn: Optional[IgaFn]) -> None:
        """f, u at the start, and u on the boundary. Each is zero until it is set, and NULL makes it zero again. Where
        the last two disagree, the boundary counts. All ranks must have set the same ones when they solve."""
        with Call("stbddc_iga_set_dirichlet", self) as call:
            call.run(self, call.callback("fn", fn, _IGA_FN), None)

    def set_option(self, key: Text, value: Text) -> None:
        """As for a solver. The keys are those that begin with "iga.", and "rtol", "atol", "rtol_norm",
        "max_iterations", "restart" and "threads". Unless it is set, "rtol" is 1e-10 here."""
        with Call("stbddc_iga_set_option", self) as call:
            call.run(self, encode("key", key), encode("value", value))

    def get_option(self, key: Text) -> str:
        """As for a solver. The keys are those that begin with "iga.", and "rtol", "atol", "rtol_norm",
        "max_iterations", "restart" and "threads". Unless it is set, "rtol" is 1e-10 here."""
        with Call("stbddc_iga_get_option", self) as call:
            value = text_buffer()
            call.run(self, encode("key", key), value, c_int64(len(value)))
            return value.value.decode(errors="replace")

    def set_monitor(self, fn: Optional[MonitorFn]) -> None:
        """As for a solver; `first_step` is always 1. A direct solve has no iterations to report."""
        with Call("stbddc_iga_set_monitor", self) as call:
            call.run(self, call.callback("fn", fn, _MONITOR_FN), None)

    def solve(self) -> None:
        """Collective. Solves for all times at once. A later call, with other data, keeps the set-up. After
        STBDDC_NOT_CONVERGED or STBDDC_CANCELLED the functions below read the last iterate."""
        with Call("stbddc_iga_solve", self, collective=True) as call:
            call.run(self)

    def evaluate(self, time: float, kind: int, places: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Collective. The solution at `time` and places[count][dimension], as values[count], and its gradient followed
        by u_t, as derivatives[count][dimension + 1]. Either may be NULL."""
        with Call("stbddc_iga_evaluate", self, collective=True) as call:
            places = array("places", places, np.float64, 2)
            count = extent(places, 0)
            expect("places", places, (count, iga_dimension(self)))
            values = np.zeros((count,), np.float64)
            derivatives = np.zeros((count, iga_dimension(self) + 1), np.float64)
            call.run(
                self, number("time", time, c_double), number("kind", kind, c_int), number("count", count, c_int64),
                places, values, derivatives
            )
            return values, derivatives

    def get_state(self, time: float) -> NDArray[np.float64]:
        """Collective. The coefficients in space at any time: of the B-splines, or the values of the host's own DOFs."""
        with Call("stbddc_iga_get_state", self, collective=True) as call:
            length = self.get_integer("state_length")
            u = np.zeros((length,), np.float64)
            call.run(self, number("time", time, c_double), number("length", length, c_int64), u)
            return u

    def compute_errors(self, exact: Optional[IgaFn], derivatives: Optional[IgaFn]) -> tuple[float, float]:
        """Collective. The distance from the function `exact` in the L2 norm of the space-time domain, and in the norm
        |e|_h^2 = integral of (|grad e|^2 + delta e_t^2) + half the integral of e^2 at the end time. Only the second
        needs `derivatives`, which writes the gradient followed by u_t. Either result may be NULL."""
        with Call("stbddc_iga_compute_errors", self, collective=True) as call:
            l2_error = c_double(np.nan)
            h_error = c_double(np.nan)
            call.run(
                self, call.callback("exact", exact, _IGA_FN),
                call.callback("derivatives", derivatives, _IGA_COMPUTE_ERRORS_DERIVATIVES), None, byref(l2_error),
                None if derivatives is None else byref(h_error)
            )
            return l2_error.value, h_error.value

    def get_integer(self, key: Text) -> int:
        """Facts about the problem and its latest solve, the same on every rank. Integers: "dimension", "state_length",
        "coefficients" (in space and time, with the prescribed ones), "unknowns" (without them), "threads",
        "iterations", "converged" (0 or 1). Reals: "delta", "residual" and "error_estimate" as for a solver, and the
        seconds "setup_s", "load_s" and "solve_s". Texts: "method" (direct, gmres or qz) and "stop_reason" (as for a
        solver)."""
        with Call("stbddc_iga_get_integer", self) as call:
            value = c_int64()
            call.run(self, encode("key", key), byref(value))
            return value.value

    def get_real(self, key: Text) -> float:
        """Facts about the problem and its latest solve, the same on every rank. Integers: "dimension", "state_length",
        "coefficients" (in space and time, with the prescribed ones), "unknowns" (without them), "threads",
        "iterations", "converged" (0 or 1). Reals: "delta", "residual" and "error_estimate" as for a solver, and the
        seconds "setup_s", "load_s" and "solve_s". Texts: "method" (direct, gmres or qz) and "stop_reason" (as for a
        solver)."""
        with Call("stbddc_iga_get_real", self) as call:
            value = c_double(np.nan)
            call.run(self, encode("key", key), byref(value))
            return value.value

    def get_text(self, key: Text) -> str:
        """Facts about the problem and its latest solve, the same on every rank. Integers: "dimension", "state_length",
        "coefficients" (in space and time, with the prescribed ones), "unknowns" (without them), "threads",
        "iterations", "converged" (0 or 1). Reals: "delta", "residual" and "error_estimate" as for a solver, and the
        seconds "setup_s", "load_s" and "solve_s". Texts: "method" (direct, gmres or qz) and "stop_reason" (as for a
        solver)."""
        with Call("stbddc_iga_get_text", self) as call:
            text = text_buffer()
            call.run(self, encode("key", key), text, c_int64(len(text)))
            return text.value.decode(errors="replace")


def _log_fn(fn: Any, line: Any) -> object:
    fn(line.decode(errors="replace"))
    return None


_LOG_FN = CallbackType(_log_fn, (c_char_p,), ("line",))


def _element_fn(fn: Any, query: Any, count: Any, elements: Any, values: Any) -> object:
    write_batch(values, count, query.get_length(), fn(query, read(elements, np.int64, (count,))))
    return None


_ELEMENT_FN = CallbackType(_element_fn, (Query, c_int64, c_void_p, c_void_p), ("query", "elements"))


def _vector_fn(fn: Any, query: Any, length: Any, values: Any) -> object:
    write(values, (length,), fn(query))
    return None


_VECTOR_FN = CallbackType(_vector_fn, (Query, c_int64, c_void_p), ("query",))


def _step_fn(fn: Any, step: Any, time: Any, length: Any, u: Any) -> object:
    return only(STOP, fn(step, time, read(u, np.float64, (length,))))


_STEP_FN = CallbackType(_step_fn, (c_int64, c_double, c_int64, c_void_p), ("step", "time", "u"))


def _stage_fn(fn: Any, step: Any, time: Any, weight: Any, length: Any, u: Any, rate: Any) -> object:
    fn(step, time, weight, read(u, np.float64, (length,)), read(rate, np.float64, (length,)))
    return None


_STAGE_FN = CallbackType(
    _stage_fn, (c_int64, c_double, c_double, c_int64, c_void_p, c_void_p), ("step", "time", "weight", "u", "rate")
)


def _event_fn(fn: Any, time: Any, length: Any, u: Any, count: Any, values: Any) -> object:
    write(values, (count,), fn(time, read(u, np.float64, (length,))))
    return None


_EVENT_FN = CallbackType(_event_fn, (c_double, c_int64, c_void_p, c_int, c_void_p), ("time", "u"))


def _monitor_fn(fn: Any, first_step: Any, iteration: Any, residual: Any) -> object:
    return bool(fn(first_step, iteration, residual))


_MONITOR_FN = CallbackType(
    _monitor_fn, (c_int64, c_int64, c_double), ("first_step", "iteration", "residual"), always=True
)


def _fem_function(fn: Any, query: Any, count: Any, points: Any, values: Any) -> object:
    write(values, (count,), fn(query, read(points, np.float64, (count, 3))))
    return None


_FEM_FUNCTION = CallbackType(_fem_function, (FemQuery, c_int64, c_void_p, c_void_p), ("query", "points"))


def _fem_curve(fn: Any, count: Any, arguments: Any, values: Any) -> object:
    write(values, (count,), fn(read(arguments, np.float64, (count,))))
    return None


_FEM_CURVE = CallbackType(_fem_curve, (c_int64, c_void_p, c_void_p), ("arguments",))


def _iga_map_create_from_function_fn(
    fn: Any, time: Any, count: Any, dimension: Any, points: Any, values: Any
) -> object:
    write(values, (count, dimension), fn(time, read(points, np.float64, (count, dimension))))
    return None


_IGA_MAP_CREATE_FROM_FUNCTION_FN = CallbackType(
    _iga_map_create_from_function_fn, (c_double, c_int64, c_int, c_void_p, c_void_p), ("time", "points")
)


def _iga_fn(fn: Any, time: Any, count: Any, dimension: Any, points: Any, values: Any) -> object:
    write(values, (count,), fn(time, read(points, np.float64, (count, dimension))))
    return None


_IGA_FN = CallbackType(_iga_fn, (c_double, c_int64, c_int, c_void_p, c_void_p), ("time", "points"))


def _iga_compute_errors_derivatives(fn: Any, time: Any, count: Any, dimension: Any, points: Any, values: Any) -> object:
    write(values, (count, dimension + 1), fn(time, read(points, np.float64, (count, dimension))))
    return None


_IGA_COMPUTE_ERRORS_DERIVATIVES = CallbackType(
    _iga_compute_errors_derivatives, (c_double, c_int64, c_int, c_void_p, c_void_p), ("time", "points")
)


LogFn = Callable[[str], object]
ElementFn = Callable[[Query, NDArray[np.int64]], ArrayLike]
VectorFn = Callable[[Query], ArrayLike]
StepFn = Callable[[int, float, NDArray[np.float64]], object]
StageFn = Callable[[int, float, float, NDArray[np.float64], NDArray[np.float64]], object]
EventFn = Callable[[float, NDArray[np.float64]], ArrayLike]
MonitorFn = Callable[[int, int, float], object]
FemFunction = Callable[[FemQuery, NDArray[np.float64]], ArrayLike]
FemCurve = Callable[[NDArray[np.float64]], ArrayLike]
IgaFn = Callable[[float, NDArray[np.float64]], ArrayLike]
