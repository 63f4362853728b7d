"""The modules that a user's file imports from its own folder."""

import ast
import contextlib
import importlib.util
from pathlib import Path

from simulator.errors import PACKAGES, is_users_code


def imported_names(file: Path) -> set[str]:
    """The top-level names of all its imports, also of those inside functions."""
    names: set[str] = set()
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def siblings(names: set[str], folder: Path) -> dict[str, Path]:
    """By module name, the files in `folder` that these imports lead to, and theirs in turn."""
    found: dict[str, Path] = {}
    waiting, seen = sorted(names), set(names)
    while waiting:
        name = waiting.pop()
        for file in [folder / f"{name}.py", *sorted((folder / name).rglob("*.py"))]:
            if file.is_file() and is_users_code(str(file)) and not _is_installed(name):
                parts = file.relative_to(folder).with_suffix("").parts
                found[".".join(parts).removesuffix(".__init__")] = file
                waiting += sorted(imported_names(file) - seen)
                seen.update(waiting)
    return found


def _is_installed(name: str) -> bool:
    """Then the import gets the installed module, not a file of the same name."""
    if name in PACKAGES:
        return True
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return False
    return bool(spec and spec.origin and not is_users_code(spec.origin))
