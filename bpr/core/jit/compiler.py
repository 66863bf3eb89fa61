"""Making a kernel, and calling it with no overhead."""

import gc
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from inspect import signature
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

from bpr.core.jit.pointer import Pointer

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
S = TypeVar("S", bound=NamedTuple)
Shape = int | tuple[int, int]
_SOURCE = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
_STAMP = hashlib.sha256(_SOURCE).hexdigest()[:8]
MESSAGE = (
    "Compiling numerical kernels. This takes up to a minute now, "
    "and a few seconds on the first use of some other features."
)
PATIENCE = 2.0  # s of compiling, after which a process says why it is slow
TIMES = 2  # that an installation says so


class _Compiling(event.Listener):  # type: ignore[misc]
    """Numba calls it around each compilation, also those of the user's own functions."""

    def __init__(self) -> None:
        self.kernels: list[Any] = []
        self._depth, self._spent, self._told = 0, 0.0, False

    def on_start(self, started: event.Event) -> None:
        if not self._depth and started.data["dispatcher"] not in self.kernels:
            return
        self._depth += 1
        if self._depth == 1:
            if self._spent >= PATIENCE and not self._told:
                self._told = True
                if _is_news(self.kernels[0].stats.cache_path):
                    logging.getLogger("bpr").warning(MESSAGE)
            self._since, self._collecting = perf_counter(), gc.isenabled()
            gc.disable()  # the compiler makes millions of objects

    def on_end(self, ended: event.Event) -> None:
        if self._depth == 1:
            self._spent += perf_counter() - self._since
            if self._collecting:
                gc.enable()
        self._depth = max(self._depth - 1, 0)


def _is_news(cache: str | None) -> bool:
    """Each telling leaves a mark beside the kernels. Like them, it goes by the source's date."""
    if cache is None:  # nothing is kept, so every process compiles
        return True
    for number in range(TIMES):
        with suppress(OSError):
            Path(cache, f"told-{Path(__file__).stat().st_mtime_ns}-{number}").touch(exist_ok=False)
            return True
    return False


_COMPILING = _Compiling()
event.register("numba:compile", _COMPILING)


def kernel(function: F) -> F:
    function.__qualname__ += _STAMP  # names its code on disk, which a change here makes stale
    is_small = function.__module__.startswith(__package__)  # a call would cost more than its work
    compiler = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, forceinline=is_small)
    try:
        compiled = compiler(cache=True)(function)
    except RuntimeError:  # no folder can be written to
        compiled = compiler()(function)
    _COMPILING.kernels.append(compiled)
    return cast(F, compiled)


class _Bound(partial[T]):
    """It holds addresses, so a copy is bound anew, to the copied arrays."""

    source: tuple[str, str]  # the kernel's module and name

    def __reduce__(self) -> tuple[Any, ...]:
        return _bind_named, (*self.source, *(pointer.fields for pointer in self.args))


def _bind_named(module: str, name: str, *state: tuple[Any, ...]) -> Callable[..., Any]:
    return bind(getattr(import_module(module), name), *state)


def bind(function: Callable[..., T], *state: tuple[Any, ...]) -> Callable[..., T]:
    """`partial(function, *state)`, compiled now and not on the first call.

    `state` are named tuples of floats and of float arrays. Any further arguments are floats.
    """
    if not is_jitted(function):
        return partial(function, *state)
    pointers = [Pointer(fields) for fields in state]
    floats = [numba.float64] * (len(signature(function).parameters) - len(state))
    # This version alone is called, since finding it by the arguments' types would take longer.
    compiled = cast(Any, function).compile((*(x.type for x in pointers), *floats))
    bound: _Bound[T] = _Bound(compiled, *pointers)
    bound.source = function.__module__, function.__name__
    return bound


def zeros(kind: type[S], usual: Shape, **shapes: Shape) -> S:
    """A named tuple of arrays, for kernels to write into. Fields not named have the usual shape."""
    return kind._make(np.zeros(shapes.get(name, usual)) for name in kind._fields)
