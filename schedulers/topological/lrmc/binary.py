"""A binary pilot matrix that every RRH decodes, by simulated annealing on its rows."""

import numpy as np

from schedulers.topological.lrmc.decoding import shortfall
from simulator.arrays import Bools, Floats
from simulator.compiling import compiled

MOVES_PER_UE = 200
MAX_WORK = 1e9
"""Multiplications in one search, which caps its moves on a large network."""
MAX_STARTS = 6
RESTART_WORK = 2e8
"""A search that costs a small part of this is repeated from random rows when it fails."""
TEMPERATURE = 0.2
"""In units of one missing dimension at one RRH."""
GROUP_MOVES = 0.2


def binary_rows(
    start: Bools, links: Bools, pattern: Bools, rng: np.random.Generator
) -> Bools | None:
    """(K, T) rows that decode, searched from `start`. None if the moves run out."""
    links = links & pattern.any(axis=1, keepdims=True)
    n_ues, width = start.shape
    work_per_move = width * float((links.sum(axis=1) ** 3).sum()) / n_ues
    moves = int(min(MOVES_PER_UE * n_ues, MAX_WORK / work_per_move))
    for _ in range(int(np.clip(RESTART_WORK / (work_per_move * moves + 1), 1, MAX_STARTS))):
        rows = np.array(start, float, order="C")
        rows, found = _anneal(rows, links & ~pattern, pattern, rng.random((moves, 7)))
        if found:
            return rows > 0
        start = rng.random(start.shape) < 0.5
    return None


@compiled()
def _anneal(rows: Floats, unwanted: Bools, wanted: Bools, draws: Floats) -> tuple[Floats, bool]:
    """Lower the sum of the RRHs' shortfalls to zero. Each move has a row of uniform `draws`."""
    n_rrhs, width = len(wanted), rows.shape[1]
    heard = unwanted | wanted
    basis = np.empty((width, width))
    missing = np.zeros(n_rrhs)
    for m in range(n_rrhs):
        missing[m] = shortfall(basis, rows, unwanted[m], wanted[m])
    for draw in draws:
        if not missing.any():
            break
        trial, changed = _move(rows, unwanted, heard[_pick(missing > 0, draw[0])], draw)
        after, allowance = missing.copy(), -TEMPERATURE * np.log(1 - draw[1])
        # Only a failing RRH can improve, so once those are done a bad move is cut short.
        for failing in (True, False):
            for m in range(n_rrhs):
                due = (missing[m] > 0) == failing and (failing or allowance >= 0)
                if due and _meet(heard[m], changed):
                    after[m] = shortfall(basis, trial, unwanted[m], wanted[m])
                    allowance -= after[m] - missing[m]
        if allowance >= 0:
            rows, missing = trial, after
    return rows, not missing.any()


@compiled()
def _move(rows: Floats, unwanted: Bools, heard: Bools, draw: Floats) -> tuple[Floats, Bools]:
    """New rows, and the (K,) UEs that changed.

    One of the UEs `heard` switches a pilot on or off, or copies the row of another. At times it
    takes along all that interfere with it at some RRH: aligned UEs can't move one by one.
    """
    n_ues, width = rows.shape
    ue = _pick(heard, draw[2])
    if draw[3] < 0.6:
        row, pilot = rows[ue].copy(), int(draw[4] * width)
        row[pilot] = 1 - row[pilot]
    else:
        row = rows[_pick(heard, draw[4])]
    changed = np.zeros(n_ues, np.bool_)
    changed[ue] = True
    disturbed = unwanted[:, ue].copy()
    if draw[5] < GROUP_MOVES and disturbed.any():
        changed = unwanted[_pick(disturbed, draw[6])]
    trial = rows.copy()
    for k in range(n_ues):
        if changed[k]:
            for t in range(width):
                trial[k, t] = row[t]
    return trial, changed


@compiled()
def _meet(these: Bools, those: Bools) -> bool:
    shared = 0
    for k in range(len(these)):
        shared += these[k] & those[k]
    return shared > 0


@compiled()
def _pick(allowed: Bools, uniform: float) -> int:
    places = np.nonzero(allowed)[0]
    return places[int(uniform * len(places))]
