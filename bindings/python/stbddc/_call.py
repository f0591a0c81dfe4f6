"""Handles, and the way of one call into C and of its callbacks back out.

ctypes swallows an exception that leaves a callback. So each is kept, C is told to fail, and the call raises it.
"""

import inspect
import signal
import threading
from contextlib import ExitStack
from ctypes import CFUNCTYPE, byref, c_int, c_int64, c_void_p
from dataclasses import dataclass
from types import FrameType
from typing import Any, Callable, Optional, TypeVar

import numpy as np

from ._arguments import text_buffer
from ._errors import BY_STATUS, ArgumentError, Error
from ._library import library

H = TypeVar("H", bound="Handle")

# The values in a batch of elements. NumPy needs this many to hide the cost of a callback.
BATCH_SIZE = 1 << 17


class Family:
    """What a context and the handles made from it share."""

    def __init__(self, context: Optional[c_void_p] = None) -> None:
        self.context = context  # good while any of the handles is open
        self.lock = threading.RLock()
        self.in_c = False
        self.in_host = False  # within that, in the host's own callback
        self.failure: Optional[BaseException] = None
        self.closed: list[tuple[str, c_void_p]] = []
        self.callbacks: dict[object, object] = {}  # the context's
        self.replaced: list[object] = []  # callbacks that may still be running

    def destroy_closed(self) -> None:
        """A handle may be closed or collected at any moment and on any thread, but C must not be using it then."""
        if not self.closed or not self.lock.acquire(blocking=False):
            return
        try:
            while self.closed and not self.in_c:
                destructor, pointer = self.closed.pop()
                getattr(library, destructor)(byref(pointer))
        finally:
            self.lock.release()

    def keep(self, failure: BaseException) -> None:
        if self.failure is None:
            self.failure = failure

    def hold_signals(self, stack: ExitStack) -> None:
        """Python would run a signal's handler on entering the next callback, where nothing can catch what it raises."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            handler = signal.getsignal(number)
            if callable(handler) and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, number, handler)
                signal.signal(number, self.guarded(handler))

    def guarded(self, handler: Callable[..., object]) -> Callable[..., None]:
        def run(number: int, frame: Optional[FrameType]) -> None:
            try:
                handler(number, frame)
            except BaseException as failure:
                if self.in_host:
                    raise
                self.keep(failure)
        return run


class Handle:
    """An object of the library. It is freed by `close`, at the end of a `with` block, or when it is collected."""

    _destructor: Optional[str] = None
    _pointer = c_void_p()
    _family: Family
    # C calls a handle's callbacks as long as any handle made from it lives, so those keep its dictionary too.
    _callbacks: dict[object, object]
    _inherited: list[dict[object, object]]

    def __init__(self, *arguments: object, **keywords: object) -> None:
        name = type(self).__name__
        makers = [f"{name}.{key}" for key, value in vars(type(self)).items() if isinstance(value, staticmethod)]
        raise ArgumentError(f"a {name} comes from {', '.join(makers) or 'the library, in a callback'}")

    @classmethod
    def _blank(cls: type[H], family: Family, pointer: Optional[int] = None) -> H:
        handle = cls.__new__(cls)
        handle._pointer, handle._family, handle._callbacks, handle._inherited = c_void_p(pointer), family, {}, []
        return handle

    def close(self) -> None:
        """Local. The handles made from this one stay usable."""
        pointer, self._pointer = self._pointer, c_void_p()
        if pointer and self._destructor:
            self._family.closed.append((self._destructor, pointer))
            self._family.destroy_closed()

    def __del__(self) -> None:
        self.close()

    def __enter__(self: H) -> H:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise ArgumentError(f"a {type(self).__name__} cannot be copied or pickled")


def opened(name: str, value: object, kind: type[H]) -> H:
    if not isinstance(value, kind):
        raise ArgumentError(f"{name} must be a stbddc.{kind.__name__}, not {type(value).__name__}")
    if not value._pointer:
        raise ArgumentError(f"{name} is closed")
    return value


def require_signature(name: str, fn: Callable[..., object], parameters: tuple[str, ...]) -> None:
    try:
        signature = inspect.signature(fn, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # Some compiled functions do not tell theirs.
    try:
        signature.bind(*parameters)
    except TypeError:
        raise ArgumentError(f"{name} is called as {name}({', '.join(parameters)}), but the function that was given "
                            f"takes ({', '.join(signature.parameters)})") from None


def anywhere(handle: Handle, condition: bool) -> bool:
    """Collective. Whether the condition holds on any rank of the handle's context, in space or in time."""
    with Call("stbddc_context_agree", handle) as call:
        call.run(handle._family.context, 0)  # raises what another rank has failed with before
        status = library.stbddc_context_agree(handle._family.context, int(condition))
        if status not in (0, 1):
            raise call.error(status)
        return bool(status)


@dataclass(frozen=True)
class CallbackType:
    adapter: Callable[..., Any]  # calls the host's function with C's arguments, and returns C's result or None
    parameters: tuple[Any, ...]  # after `user`: each a type of ctypes, or the class of a query
    names: tuple[str, ...]  # of what the host's function receives
    always: bool = False  # a monitor is set even without a function, so that Ctrl-C is noticed

    def wrap(self, fn: Optional[Callable[..., object]], family: Family) -> object:
        def answer(_user: None, *arguments: Any) -> int:
            # After an exception the other ranks may still be asked, and their functions may wait for this one.
            is_interrupted = family.failure is not None and not isinstance(family.failure, Exception)
            status = 0 if fn is None or is_interrupted else self.ask(fn, family, arguments)
            return status if family.failure is None else 1
        kinds = [c_void_p if issubclass(kind, Handle) else kind for kind in self.parameters]
        return CFUNCTYPE(c_int, c_void_p, *kinds)(answer)

    def ask(self, fn: Callable[..., object], family: Family, arguments: tuple[Any, ...]) -> int:
        # A query has a family of its own, so that the callback's threads can read it.
        given = [kind._blank(Family(family.context), value) if issubclass(kind, Handle) else value
                 for kind, value in zip(self.parameters, arguments)]
        queries: list[Any] = [value for value in given if isinstance(value, Handle)]
        try:
            try:
                family.in_host = True
                return int(self.adapter(fn, *given) or 0)
            finally:
                family.in_host = False
        except BaseException as failure:
            # A trial that fails is asked again when its turn has come.
            if not (isinstance(failure, Exception) and any(hasattr(q, "get_trial") and q.get_trial() for q in queries)):
                family.keep(failure)
            for query in queries:
                query.set_message(describe(failure))
            return 1
        finally:
            for query in queries:
                query.close()


def describe(failure: BaseException) -> str:
    try:
        words = str(failure) if isinstance(failure, Error) else f"{type(failure).__name__}: {failure}"
    except Exception:
        words = type(failure).__name__
    return words.replace("\0", " ").encode(errors="replace").decode()


class Call:
    """One call of a C function. Its arguments are prepared within the `with` block, and `run` makes the call.

    Before a collective call the ranks agree on whether all could prepare theirs, so that none is left waiting.
    """

    def __init__(self, symbol: str, anchor: Optional[Handle] = None, collective: bool = False) -> None:
        self.symbol, self.anchor, self.collective = symbol, anchor, collective
        self.family = Family() if anchor is None else anchor._family
        self.context: Optional[c_void_p] = None
        self.has_run = False
        self.made: list[Handle] = []
        self.callbacks: dict[object, object] = {}

    def __enter__(self) -> "Call":
        self.family.lock.acquire()
        if self.anchor is not None and not self.anchor._pointer:
            self.family.lock.release()
            ended = "closed" if self.anchor._destructor else "good only during its callback"
            raise ArgumentError(f"{self.symbol}: the {type(self.anchor).__name__} is {ended}")
        self.context = self.family.context if self.anchor is not None else None
        return self

    def __exit__(self, kind: object, failure: Optional[BaseException], trace: object) -> None:
        try:
            if failure is not None and not self.has_run:
                self.agree(failure)
        finally:
            self.family.lock.release()
            self.family.destroy_closed()

    def agree(self, failure: Optional[BaseException]) -> int:
        if not (self.collective and self.context) or self.family.in_c:
            return 0
        status = 0 if failure is None else failure.status if isinstance(failure, Error) else ArgumentError.status
        if failure is not None:
            library.stbddc_context_fail(self.context, status, describe(failure).encode())
        return int(library.stbddc_context_agree(self.context, status))

    def new(self, kind: type[H]) -> H:
        handle = kind._blank(self.family)
        self.made.append(handle)
        return handle

    def callback(self, name: str, fn: Any, kind: CallbackType, adds: bool = False) -> object:
        if fn is not None and not callable(fn):
            raise ArgumentError(f"{name} must be a function or None, not {type(fn).__name__}")
        if fn is not None:
            require_signature(name, fn, kind.names)
        wrapped = kind.wrap(fn, self.family) if fn is not None or kind.always else None
        self.callbacks[object() if adds else (self.symbol, name)] = wrapped
        return wrapped

    def run(self, *arguments: Any) -> None:
        self.has_run = True
        family, is_outermost = self.family, not self.family.in_c
        with ExitStack() as stack:
            if self.collective and is_outermost:
                family.hold_signals(stack)
            status = self.agree(None)
            family.in_c = True
            try:
                status = status or getattr(library, self.symbol)(*map(self.in_c, arguments))
            finally:
                family.in_c = not is_outermost
            failure = self.error(status) if status else None
            self.keep_callbacks(has_failed=bool(status))
            if not status:
                self.link_handles()
        if is_outermost and family.failure is not None:
            failure, family.failure = family.failure, None
        if failure is not None:
            raise failure

    def in_c(self, argument: Any) -> object:
        if isinstance(argument, Handle):
            return byref(argument._pointer) if argument in self.made else argument._pointer
        return c_void_p(argument.ctypes.data) if isinstance(argument, np.ndarray) else argument

    def keep_callbacks(self, has_failed: bool) -> None:
        """After a failure, C may hold the old callback or the new one."""
        if self.anchor is not None:
            for key, callback in self.callbacks.items():
                self.family.replaced.append(self.anchor._callbacks.get(key))
                self.anchor._callbacks[object() if has_failed else key] = callback
        if not self.family.in_c:
            self.family.replaced.clear()

    def link_handles(self) -> None:
        for handle in self.made:
            if handle._destructor == "stbddc_context_destroy":
                self.family.context, handle._callbacks = c_void_p(handle._pointer.value), self.family.callbacks
            if self.symbol.startswith("stbddc_context_create"):
                # Its handles may be closed or collected at another moment on each rank.
                getattr(handle, "defer_freeing")()
            if self.anchor is not None:
                handle._inherited = [*self.anchor._inherited, *(h._callbacks for h in [self.anchor, *self.made])]
            if self.symbol == "stbddc_operator_create" and hasattr(handle, "set_batch_size"):
                handle.set_batch_size(BATCH_SIZE)
            if hasattr(handle, "set_monitor"):
                handle.set_monitor(None)

    def error(self, status: int) -> BaseException:
        # A context whose creation failed is there only for its message.
        context = self.context or next((handle._pointer for handle in self.made if handle._pointer), None)
        message = text_buffer()
        if context:
            library.stbddc_context_get_message(context, message, c_int64(len(message)))
        else:
            library.stbddc_get_status_text(status, message, c_int64(len(message)))
        words = message.value.decode(errors="replace")
        return BY_STATUS.get(status, Error)(words if context else f"{self.symbol}: {words}")
