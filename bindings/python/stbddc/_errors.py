"""An exception for each status of the C API."""


class Error(Exception):
    """A call failed. After a collective one, every rank has the same error."""

    status = 14


class ArgumentError(Error, ValueError, TypeError):
    """An argument has the wrong type, shape, length or range, or a handle is closed."""

    status = 1


class OrderError(Error):
    """A call came too early or too late, or the ranks made different calls."""

    status = 2


class OptionError(Error, ValueError):
    """An unknown key, or a value that the key does not take."""

    status = 3


class OutOfMemoryError(Error, MemoryError):
    """An allocation failed."""

    status = 4


class CallbackError(Error):
    """A callback failed on another rank, which has the callback's own exception."""

    status = 5


class NotFiniteError(Error, ValueError):
    """The input holds NaN or infinity."""

    status = 6


class SingularError(Error):
    """A matrix is singular or indefinite."""

    status = 7


class NotConvergedError(Error):
    """The tolerance was not reached. The solver's iterate can still be read."""

    status = 8


class CancelledError(Error):
    """The monitor asked to stop, or another rank was interrupted."""

    status = 9


class UnsupportedError(Error):
    """A combination that the library cannot solve."""

    status = 10


class FileError(Error):
    """A file cannot be read or written, or is malformed."""

    status = 11


class MPIError(Error):
    """MPI is not running, or refused a call."""

    status = 12


class LimitError(Error):
    """A size is beyond a documented limit."""

    status = 13


class InternalError(Error):
    """A dependency failed in a way that no input explains."""

    status = 14


BY_STATUS = {kind.status: kind for kind in Error.__subclasses__()}
