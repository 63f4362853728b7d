"""Reads another program's gains, and checks their unit and shape against the scenario."""

import json
import re
from collections.abc import Sequence

import numpy as np

from scenarios.readers.arrays import read_array
from scenarios.readers.matrices import Matrix, read_matrix
from scenarios.readers.source import Source
from simulator.arrays import Bools, Floats
from simulator.mobility.files import Sites
from simulator.mobility.settings import Placed
from simulator.propagation.files import GainFileKeys, GainStack
from simulator.world.settings import Settings

STRONGEST = 0.01
"""-20 dB. A stronger gain is reported as a likely mistake."""
WEAKEST = 1e-25
NOUNS = {"rrh": "RRHs", "ue": "UEs"}


def read_gains(settings: Settings, sites: Sites | None, users: Sites | None) -> GainStack:
    source = Source("propagation", settings.propagation)
    if source.keys.unit is None:
        way_out = source.add('unit = "linear"', 'unit = "db"')
        raise source.error(f"the unit of the gains is needed: {way_out}")
    array = read_array(source)
    matrix = read_matrix(source) if array is None else Matrix(array)
    counts = {"rrh": _count(settings.rrhs, sites), "ue": _count(settings.ues, users)}
    axes = _axes(source, matrix, {axis: count for axis, count in counts.items() if count})
    for axis, placed in (("rrh", sites), ("ue", users)):
        if placed and placed.names and len(axes) == 2:
            _check_order(source, matrix.labels[axes.index(axis)], placed.names, axis)
    order = [axes.index(axis) for axis in ("time", "drop", "rrh", "ue") if axis in axes]
    gains = np.ascontiguousarray(_linear(source, matrix).transpose(order))
    if len(axes) == 2:
        return GainStack(gains[None])
    return GainStack(gains, "time" if "time" in axes else "drops")


def _count(section: Placed, placed: Sites | None) -> tuple[int, str] | None:
    """How many the scenario has, and what says so."""
    if placed:
        return len(placed.positions), str(section.file)
    if "count" in section.model_fields_set:
        return dict(section)["count"], "the key `count`"
    return None


def _axes(
    source: Source[GainFileKeys], matrix: Matrix, counts: dict[str, tuple[int, str]]
) -> Sequence[str]:
    shape = matrix.values.shape
    if len(shape) not in (2, 3) or 0 in shape:
        raise source.error(
            f"the array has the shape {shape}, but gains are (RRHs, UEs) or a stack of those"
        )

    def misfits(axes: Sequence[str]) -> list[str]:
        return [axis for axis, (count, _) in counts.items() if shape[axes.index(axis)] != count]

    def offer(orders: Sequence[Sequence[str]]) -> str:
        return source.add(*(f"axes = {json.dumps(order)}" for order in orders))

    axes = source.keys.axes
    if axes is None and len(shape) == 3:
        orders = [("time", "rrh", "ue"), ("rrh", "ue", "time"), ("time", "ue", "rrh")]
        orders += [("ue", "rrh", "time"), ("rrh", "time", "ue"), ("ue", "time", "rrh")]
        fitting = [order for order in orders if not misfits(order)] or orders
        raise source.error(
            f"the stack of shape {shape} needs names for its axes, in their order: "
            f'{offer(fitting[:2])}. Write "drop" in place of "time" if each layer is a drop'
        )
    if axes is None and any(re.match(r"(ue|user)[\W\d_]", row.lower()) for row in matrix.labels[0]):
        way_out = offer([("ue", "rrh"), ("rrh", "ue")])
        raise source.error(f"the rows are taken as RRHs, but are labelled like UEs: {way_out}")
    axes = axes or ("rrh", "ue")
    if len(axes) != len(shape):
        raise source.error(f"`axes` names {len(axes)} axes, but the array has the shape {shape}")
    if wrong := misfits(axes):
        count, witness = counts[wrong[0]]
        swapped = [{"rrh": "ue", "ue": "rrh"}.get(axis, axis) for axis in axes]
        hint = "" if misfits(swapped) else f". If the array is transposed, {offer([swapped])}"
        raise source.error(
            f"the shape {shape} has {shape[axes.index(wrong[0])]} {NOUNS[wrong[0]]}, "
            f"but {witness} gives {count}{hint}"
        )
    return axes


def _check_order(source: Source, labels: Sequence[str], names: list[str], axis: str) -> None:
    if sorted(labels) == sorted(names) and list(labels) != names:
        raise source.error(
            f"it lists the {NOUNS[axis]} in another order than their own file. Sort both alike"
        )


def _linear(source: Source[GainFileKeys], matrix: Matrix) -> Floats:
    if np.iscomplexobj(matrix.values):
        raise source.error("the array is complex, like channels. A gain is the mean of |h|^2")
    values = matrix.values.astype(float, copy=False)

    def refuse(wrong: Bools, cause: str) -> None:
        if wrong.any():
            place = np.unravel_index(wrong.argmax(), wrong.shape)
            where = f"at {tuple(int(index) + 1 for index in place)}, counted from 1,"
            line = matrix.lines[int(place[0])] if matrix.lines else None
            raise source.error(f"the gain {values[place]:g} {where} {cause}", line)

    not_normalised = "Gains are not divided by the noise power"
    refuse(np.isnan(values), "is no number. A link that doesn't exist is 0, or -inf dB")
    if source.keys.unit == "db":
        if values.min() >= 0 and values.max() <= 1:
            refuse(values > 0, 'contradicts unit = "db". Are the values linear?')
        refuse(values > 0, f"is above 0 dB. A path loss needs a minus sign. {not_normalised}")
        gains = 10 ** (values / 10)
    else:
        refuse(values < 0, 'is negative, which contradicts unit = "linear". Are the values in dB?')
        refuse(values > 1, f'is above 1, which contradicts unit = "linear". {not_normalised}')
        gains = values
    strongest = gains.max()
    if strongest < WEAKEST:
        raise source.error(f"every gain is zero or below {10 * np.log10(WEAKEST):g} dB")
    if strongest > STRONGEST:
        source.warn(
            f"the strongest gain is {10 * np.log10(strongest):.1f} dB, which no real link reaches. "
            f"{not_normalised}, and a link that doesn't exist is 0, or -inf dB"
        )
    return gains
