"""The text of a scenario or plug-in file, however an editor saved it."""

import codecs
from pathlib import Path

from simulator import limits
from simulator.errors import InputError


def read_source(path: Path, kind: str) -> str:
    if not path.is_file():
        raise InputError(f"the {kind} file {path} does not exist")
    try:
        limits.require(path.stat().st_size, limits.SCENARIO_BYTES, f"bytes in {path}")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not UTF-8 text. Save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
