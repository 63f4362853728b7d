"""Imports run one way, and start-up stays light."""

import ast
import subprocess
import sys

import pytest

from tests.support import ROOT

PACKAGES = ("simulator", "schedulers", "analysis", "scenarios")
MAY_IMPORT = {
    "simulator": ("simulator",),
    "schedulers": ("schedulers", "simulator"),
    "analysis": ("analysis", "simulator.log.schema"),
}


def imported_names(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    ours = {name for name in imported_names(package) if name.startswith(PACKAGES)}
    assert ours
    assert not {name for name in ours if not name.startswith(MAY_IMPORT[package])}


def test_listing_imports_no_heavy_library():
    code = "import sys, scenarios.cli as c; c.list_all(); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"numba", "scipy", "pandas", "matplotlib", "networkx", "pulp", "pyarrow"}
    assert not heavy & set(loaded.stderr.split())
