"""How a worker's process comes into our code.

It may have another Python, another pilotsim, or a user's `scenarios.py` on its path. So what it
is sent first is source text for `exec`, which checks the versions and goes in by the front door.
"""

from collections.abc import Callable
from typing import Any

MISMATCH = "a worker needs"

_VERSIONS = """
import importlib, importlib.metadata, sys
found = [each.version for each in importlib.metadata.distributions(name="pilotsim")]
versions = "pilotsim " + found[0] if found else "no pilotsim"
versions += " on Python %d.%d" % sys.version_info[:2]
"""
_ENTER = f"""
if versions != needed:
    raise RuntimeError("{MISMATCH} %s, but has %s" % (needed, versions))
if module:
    importlib.import_module("pilotsim")
    getattr(importlib.import_module(module), name)(*arguments)
"""


def entrance(function: Callable[..., None] | None, *arguments: Any) -> tuple[str, dict[str, Any]]:
    """The arguments of an `exec` that checks the versions, then calls the function if given."""
    here: dict[str, Any] = {}
    exec(_VERSIONS, here)
    module, name = (function.__module__, function.__name__) if function else ("", "")
    names = {"needed": here["versions"], "module": module, "name": name}
    return _VERSIONS + _ENTER, names | {"arguments": list(arguments)}
