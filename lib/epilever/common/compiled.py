"""The decorator for every numba kernel."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. Infinities keep their meaning: they are unlimited beds.
_ALGEBRA = {"reassoc", "contract", "nsz", "arcp"}


@functools.cache
def _digest(source_file: str) -> str:
    return hashlib.sha256(Path(source_file).read_bytes()).hexdigest()


def compiled(function: Kernel) -> Kernel:
    """Compile on first call, cache on disk, and release the GIL so that threads run in parallel."""
    return _compile(function, in_place=False)


def compiled_in_place(function: Kernel) -> Kernel:
    """Like `compiled`, for a kernel that creates no array and returns none.

    It counts no references, which for tuples of many arrays is much of the time to compile and run.
    Its arithmetic is strict: a search turns a difference in the last bit into another policy, and
    reordered sums differ between a kernel just compiled and the same one loaded from the cache.
    """
    return _compile(function, in_place=True)


def _compile(function: Kernel, in_place: bool) -> Kernel:
    # Numba renews a cached kernel only when its own file changes, although the kernel holds copies
    # of those it calls. Naming it after the files of the kernels that its module imports (with
    # `from ... import`) makes a change to any of them a cache miss.
    imported = sorted(
        value.py_func.__qualname__ + _digest(inspect.getfile(value.py_func))
        for value in function.__globals__.values()
        if is_jitted(value) and value.py_func.__module__ != function.__module__
    )
    sources = "".join([_digest(__file__), *imported])  # this file holds the compiler's options
    function.__qualname__ += "_" + hashlib.sha256(sources.encode()).hexdigest()[:8]
    jit = numba.njit(  # type: ignore[call-overload]  # numba's stubs omit the last two options
        cache=True,
        nogil=True,
        error_model="numpy",
        fastmath=False if in_place else _ALGEBRA,
        no_cfunc_wrapper=True,
        _nrt=not in_place,
    )
    return cast(Kernel, jit(function))
