"""Numba's compiler as a decorator that keeps a function's type."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., object])
# Sums may be reordered for speed, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk: beside the code, or else in the user's cache folder.

    Write plain loops in such a function. An assignment to a slice alone takes three seconds to compile,
    and each reduction or array expression about half a second.
    """
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder can be written.
        return cast(_Function, njit(**options)(function))


def is_cached(function: Callable[..., object]) -> bool:
    """Whether an earlier run has left a compiled function on disk."""
    folder = cast(Any, function).stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{function.__name__}-*.nbi"))
