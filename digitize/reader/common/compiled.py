"""Numba's compiler as a decorator that keeps a function's type."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., object])
# Sums may be reordered for speed, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk if any cache folder can be written."""
    try:
        return cast(_Function, njit(cache=True, fastmath=_FAST_MATH, error_model="numpy")(function))
    except RuntimeError:
        return cast(_Function, njit(fastmath=_FAST_MATH, error_model="numpy")(function))
