"""Settles the unit of a file's positions, from its keys, its own words and its numbers."""

import numpy as np

from scenarios.readers.headings import LENGTHS
from scenarios.readers.points import Points
from scenarios.readers.source import Source
from simulator.arrays import Positions

LARGEST_M = 1e8
WORDS = {"m": "metres", "deg": "degrees"}


def settle_unit(points: Points) -> str:
    """Scale the positions to metres or to degrees, and say which."""
    source, positions = points.source, points.positions
    given = source.keys.unit
    unit = points.unit if given is None else "deg" if given == "deg" else "m"
    if points.unit and unit != points.unit:
        if not points.unit_is_guess or _could_be_degrees(positions):
            cause = f'the file is in {WORDS[points.unit]}, which contradicts unit = "{given}"'
            raise source.error(cause)
    elif points.unit == "m" and given not in (None, "m") and LENGTHS[given] != points.scale:
        raise source.error(f'the file states another length than unit = "{given}"')
    if given not in (None, "m", "deg"):
        points.scale = LENGTHS[given]
    with np.errstate(over="ignore"):
        positions *= points.scale
    bounds = (360, 90) if unit == "deg" else (LARGEST_M, LARGEST_M)
    outside = (np.abs(positions) > bounds).any(axis=1)
    if outside.any():
        x, y = positions[outside.argmax()]
        cause = "no longitude and latitude" if unit == "deg" else f"beyond {LARGEST_M:g} m"
        raise points.error(f"({x:g}, {y:g}) is {cause}{if_unprojected(points)}", outside.argmax())
    if not unit:
        require_unit(source, positions)
    step_s = np.diff(np.unique(points.steps)).min(initial=1)
    if points.is_unrounded and unit != "deg" and step_s >= 1:
        # As SUMO rounds its XML and CSV. Over shorter steps, or in degrees, speeds would suffer.
        positions.round(2, out=positions)
    scaled = unit != "deg" and points.scale != 1
    source.notes.append(f"in units of {points.scale:g} m" if scaled else f"in {WORDS[unit or 'm']}")
    return unit or "m"


def if_unprojected(points: Points) -> str:
    if not points.unit_is_guess or points.source.keys.unit:
        return ""
    way_out = points.source.add('unit = "m"')
    return f". For a network without a projection SUMO writes metres all the same: {way_out}"


def require_unit(source: Source, positions: Positions) -> None:
    """Refuse positions without a stated unit that look like degrees."""
    if _could_be_degrees(positions):
        way_out = source.add('unit = "deg"', 'unit = "m"')
        raise source.error(
            f"x and y, such as ({positions[0, 0]:g}, {positions[0, 1]:g}), lie so close together "
            f"that they look like longitude and latitude, but nothing says so: {way_out}. "
            'For kilometres, `unit = "km"`'
        )


def _could_be_degrees(positions: Positions) -> bool:
    """Whether most points lie in a patch too small, and too finely written, for metres."""
    if np.abs(positions).max() > 180:
        return False
    low, high = np.percentile(positions, [5, 95], axis=0, method="nearest")
    span = (high - low).max()
    return bool(span < 5 and (positions != positions.round(1 if span < 1 else 3)).any())
