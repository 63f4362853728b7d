"""Users' Python files that register schedulers and models."""

import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from scenarios.loading.siblings import imported_names, siblings
from scenarios.loading.source_text import read_source
from schedulers.registry import MODELS, SCHEDULERS
from simulator.errors import InputError, describe

_sources: dict[str, tuple[Path, str]] = {}
_siblings: dict[str, Path] = {}


def load_plugins(paths: Iterable[Path]) -> list[ModuleType]:
    files = list(dict.fromkeys(path.resolve() for path in paths))
    for path in files:
        if sum(other.stem == path.stem for other in files) > 1:
            raise InputError(f"two plug-in files are called {path.name}: rename one")
    owners: dict[str, Path] = {}
    for path in files:
        for name, file in siblings(imported_names(path), path.parent).items():
            if owners.setdefault(name, file) != file:
                raise InputError(f"plug-ins import both {owners[name]} and {file}: rename one")
    _forget_namesakes(owners)
    return [_load(path) for path in files]


def _forget_namesakes(modules: dict[str, Path]) -> None:
    """An earlier scenario's plug-in may have imported another file under one of these names."""
    for name, file in modules.items():
        if (earlier := _siblings.setdefault(name, file)) != file:
            _siblings[name] = file
            sys.modules.pop(name, None)
            sys.modules.pop(name.partition(".")[0], None)
            sys.path[:] = [each for each in sys.path if each not in _folders_of(earlier)]


def _folders_of(file: Path) -> set[str]:
    return {str(path.parent) for path, _ in _sources.values() if file.is_relative_to(path.parent)}


def _load(path: Path) -> ModuleType:
    """Run the file, unless it has been run as it stands. It may import the files beside it."""
    source = read_source(path, "plug-in")
    imported = sys.modules.get(path.stem)
    if imported and Path(getattr(imported, "__file__", None) or "").resolve() == path:
        return imported
    name = f"pilotsim_plugin_{path.stem}".replace(".", "_")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    if _sources.get(name) == (path, source):
        return sys.modules[name]
    for registry in (SCHEDULERS, *MODELS):
        for stale in registry.names_from([ModuleType(name)]):
            del registry.entries[stale]
    _sources.pop(name, None)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in {path} can't be loaded: {describe(error)}") from error
    _sources[name] = (path, source)
    return module
