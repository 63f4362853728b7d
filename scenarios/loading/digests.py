"""Hashes of files, and of the user's classes and objects, that tell whether they have changed."""

import hashlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np


def of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def of_code(plugin: Any) -> str:
    """Of a class's or a function's source, or of its bytecode where Python has no source."""
    try:
        return of_value(inspect.getsource(plugin))
    except (OSError, TypeError):
        members = vars(plugin).values() if isinstance(plugin, type) else [plugin]
        return of_value([member for member in members if isinstance(member, FunctionType)])


def of_value(value: Any) -> str:
    """Equal in every process for equal content, which a pickle is not."""
    digest = hashlib.sha256()
    for part in _parts(value, ()):
        digest.update(part.encode(errors="replace") if isinstance(part, str) else part)
        digest.update(b"\0")
    return digest.hexdigest()


def _parts(value: Any, within: tuple[int, ...]) -> Iterator[str | bytes]:
    yield type(value).__name__
    if id(value) in within or len(within) > 20:
        return
    inner: Any = ()
    if isinstance(value, str | bytes | int | float | complex | np.generic | Path):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (str((value.shape, value.dtype)), value.tobytes())
    elif callable(getattr(value, "detach", None)) and hasattr(value, "cpu"):  # a PyTorch tensor
        inner = [value.detach().cpu().numpy()]
    elif isinstance(value, set | frozenset):
        yield from sorted(map(of_value, value))
    elif isinstance(value, list | tuple | dict):
        inner = value.items() if isinstance(value, dict) else value
    elif isinstance(value, FunctionType):
        inner = value.__code__, value.__defaults__
    elif isinstance(value, CodeType):
        inner = value.co_code, value.co_consts, value.co_names
    elif isinstance(name := getattr(value, "__name__", None), str):
        yield name
    else:
        inner = [getattr(value, "__dict__", None)] if value is not None else []
    for each in inner:
        yield from _parts(each, (*within, id(value)))
