"""Networks and files that several test modules need."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
CITY = ROOT.parent / "shared" / "city"


def reference(name):
    """The arrays of one file of tests/reference."""
    with np.load(ROOT / "tests" / "reference" / f"{name}.npz") as file:
        return dict(file)


def random_gains(n_rrhs, n_ues, seed=0, side_m=1000.0):
    """(M, K) gains of a wrapped square with three-slope path loss and 8 dB shadowing per link."""
    rng = np.random.default_rng(seed)
    offset = np.abs(rng.random((n_rrhs, 1, 2)) - rng.random((1, n_ues, 2)))
    km = np.linalg.norm(np.minimum(offset, 1 - offset), axis=2) * side_m / 1000
    loss_db = 140.715 + 15 * np.log10(np.maximum(km, 0.05)) + 20 * np.log10(np.maximum(km, 0.01))
    return 10 ** ((8 * rng.standard_normal(km.shape) - loss_db) / 10)


def pilotsim(*arguments, cwd=None):
    """Run the command as a user would."""
    words = [sys.executable, "-m", "pilotsim", *map(str, arguments)]
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=240, check=False)


def read(folder, table):
    """A table through plain pandas, without the measured times."""
    return pd.read_parquet(Path(folder) / table).drop(columns="solve_s", errors="ignore")


def assert_same_tables(one, other):
    for table in ("ues", "blocks", "assignments", "positions", "rrhs"):
        pd.testing.assert_frame_equal(read(one, table), read(other, table), check_exact=True)
