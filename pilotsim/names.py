"""Keeps our four packages importable beside a user's files of the same names.

Researchers call their own scripts and folders `analysis`, `scenarios`, `schedulers` and
`simulator`, and Python looks at theirs first. Once this module is imported, the names mean the
packages that lie beside it. A program that also imports its own module under one of them can't
have both, and gets an error that names the file.
"""

import ast
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("simulator", "schedulers", "analysis", "scenarios")
ROOT = Path(__file__).resolve().parent.parent


class OurPackagesFirst:
    """A finder for `sys.meta_path`."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _explain_misses(module)


def _explain_misses(package: ModuleType) -> None:
    """Whoever asks our package for what only their own file defines has meant that file."""
    name, lazy = package.__name__, vars(package).get("__getattr__")

    def missing(attribute: str) -> Any:
        try:
            if lazy:
                return lazy(attribute)
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        except AttributeError:
            if not attribute.startswith("_"):
                for file in _namesakes(name):
                    if attribute in _defined(file):
                        raise _collision(name, file) from None
            raise

    vars(package)["__getattr__"] = missing


def _namesakes(name: str) -> list[Path]:
    """The modules of this name on the search path, but for ours and the running script."""
    specs = (PathFinder.find_spec(name, [folder]) for folder in sys.path)
    files = [Path(spec.origin).resolve() for spec in specs if spec and spec.origin]
    return [file for file in files if file != _script() and not _is_ours(name, file)]


def _is_ours(name: str, file: Path) -> bool:
    return file == ROOT / name / "__init__.py"


def _script() -> Path | None:
    file = getattr(sys.modules.get("__main__"), "__file__", None)
    return Path(file).resolve() if file else None


def _syntax(file: Path) -> ast.Module:
    try:
        return ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return ast.Module([], [])


def _defined(file: Path) -> set[str]:
    names = set()
    for node in _syntax(file).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (each for each in ast.walk(node) if isinstance(each, ast.Name))
            names |= {each.id for each in stored if isinstance(each.ctx, ast.Store)}
    return names


def _imported_by_script() -> set[str]:
    script, names = _script(), set()
    if script is None or any(script.is_relative_to(ROOT / each) for each in PACKAGES):
        return set()
    for node in ast.walk(_syntax(script)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _collision(name: str, file: Path) -> ImportError:
    return ImportError(
        f"{file} is imported as '{name}', which is also a package of pilotsim, and one program "
        f"can't import both. Rename it, for instance to my_{name}"
    )


def _claim() -> None:
    for name in PACKAGES:
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None)
        if module is None:
            beside = [each for each in _namesakes(name) if _lies_beside_script(each)]
            if beside and name in _imported_by_script():
                raise _collision(name, beside[0])
        elif file and _is_ours(name, Path(file).resolve()):
            _explain_misses(module)
        else:  # a folder without __init__.py has no file
            raise _collision(name, Path(file or next(iter(getattr(module, "__path__", [name])))))
    sys.meta_path.insert(0, OurPackagesFirst)


def _lies_beside_script(file: Path) -> bool:
    script = _script()
    return script is not None and file.is_relative_to(script.parent)


_claim()
