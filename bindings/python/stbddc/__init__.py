"""Solves M u' + K u = f from finite elements, in parallel across space and time.

    u = stbddc.solve(M, K, f, u0, dt=0.01, steps=100, dirichlet=boundary_rows).u

`create_solver` takes the same problem and returns a solver for many runs. The classes mirror the C API: the function
stbddc_mesh_set_dirichlet is the method Mesh.set_dirichlet. Lengths follow from the arrays, outputs are returned, and
a status becomes an exception. A callback returns its values, and what it raises comes out of the call that asked.
"""

from ._api import *  # noqa: F401,F403
from ._api import get_version
from ._errors import (ArgumentError as ArgumentError, CallbackError as CallbackError,  # noqa: F401
                      CancelledError as CancelledError, Error as Error, FileError as FileError,
                      InternalError as InternalError, LimitError as LimitError, MPIError as MPIError,
                      NotConvergedError as NotConvergedError, NotFiniteError as NotFiniteError,
                      OptionError as OptionError, OrderError as OrderError, OutOfMemoryError as OutOfMemoryError,
                      SingularError as SingularError, UnsupportedError as UnsupportedError)
from ._matrices import sparse_matrix as sparse_matrix  # noqa: F401
from ._problem import ProblemSolver as ProblemSolver, Shapes as Shapes, Solution as Solution  # noqa: F401
from ._solve import create_solver as create_solver, solve as solve  # noqa: F401

__version__ = "{}.{}.{}".format(*get_version())
