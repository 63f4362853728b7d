"""Compiling inner loops with numba. Importing this takes a while, so it is done when needed."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """numba's `njit`, with the code kept on disk wherever numba finds a place that it may write."""

    def decorate(function: Function) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            _warn_once()
            return njit(**options)(function)

    return decorate


@functools.cache
def _warn_once() -> None:
    warnings.warn(
        "neither pilotsim's folder nor your home is writable, so every process compiles the inner "
        "loops anew. Set NUMBA_CACHE_DIR to a folder of yours to keep them",
        stacklevel=2,
    )
