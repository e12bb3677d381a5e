"""How the library's hot loops are compiled and cached."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from sys import modules
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the zero test before each division, which would stop vectorisation.
# "contract" allows fused multiply-adds and nothing that reorders a sum.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where there is room for it."""
    # Numba checks only a function's own file for changes, so an edit to a function that it calls
    # would leave stale code in use. The cache is named after __qualname__.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache directory
        return cast(Function, numba.njit(**_OPTIONS)(function))


def specialised(template: Function, name: str, helper: Callable[..., Any]) -> Function:
    """A compiled copy of `template` in which the global `name` is the inlined function `helper`.

    Passing the helper as an argument, or in a closure, would defeat the cache on disk.
    """
    copy = FunctionType(template.__code__, template.__globals__ | {name: helper})
    copy.__qualname__ += f"_{helper.__name__}_{_fingerprint(helper.__module__):08x}"
    return cast(Function, compiled(copy))


def inlined(function: Function) -> Function:
    """Compile into each caller, so that a loop over the function can use vector instructions."""
    options = _OPTIONS | {"forceinline": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@cache
def _fingerprint(module_name: str) -> int:
    """A checksum of a module's file, and of those whose compiled functions it imports."""
    module = modules[module_name]
    checksum = zlib.crc32(Path(str(module.__file__)).read_bytes())
    sources = {
        value.__module__
        for value in vars(module).values()
        if value is compiled or value is inlined or numba.extending.is_jitted(value)
    }
    for name in sorted(sources - {module_name}):
        checksum = zlib.crc32(_fingerprint(name).to_bytes(4), checksum)
    return checksum
