"""Chooses one array of a NumPy or MATLAB file, and loads it if it is within the limits."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from scenarios.readers.delimited import Row
from scenarios.readers.source import Source
from scenarios.readers.variables import Variable, variables_of
from simulator import limits
from simulator.errors import nearest
from simulator.mobility.files import PositionFileKeys

OBJECTS = "Of a MATLAB struct or table, save the numbers as a variable of their own"


def read_array(
    source: Source, what: str, limit: int, fits: Callable[[Variable], bool]
) -> tuple[str, np.ndarray] | None:
    """The name and values of the chosen variable, or of the only one that `fits`.

    None if the file is no .npy, .npz or .mat file.
    """
    with variables_of(source) as variables:
        if variables is None:
            return None
        name = "" if "" in variables else _chosen(source, variables, what, fits)
        array = load(source, name, variables[name], what, limit)
    if name:
        source.notes.append(f"variable '{name}'")
    return name, array


def load(source: Source, name: str, variable: Variable, what: str, limit: int) -> np.ndarray:
    """While its file is open."""
    title = f"'{name}'" if name else "the array"
    if variable.flaw:
        raise source.error(f"{title} {variable.flaw}")
    source.require(math.prod(variable.shape), limit, what)
    source.require(8 * math.prod(variable.shape), limits.FILE_BYTES, "unpacked bytes")
    array = variable.load()
    if not isinstance(array, np.ndarray):
        if source.keys.unit == "db":
            cause = f"{title} is sparse, so its gaps would be 0 dB. Save linear gains"
            raise source.error(cause)
        array = array.toarray()
    return array


def table(source: Source[PositionFileKeys], limit: int) -> tuple[list[str], Iterator[Row]] | None:
    """An array as a table: (n, 2), complex x + jy, or with the columns that `columns` names."""
    names = list(source.keys.columns or ("x", "y"))

    def fits(variable: Variable) -> bool:
        if _is_vector(variable.shape) and 0 < math.prod(variable.shape) <= limit:
            return np.iscomplexobj(variable.load())
        return variable.shape[1:] == (len(names),)

    found = read_array(source, "coordinates", limit * len(names), fits)
    if found is None:
        return None
    array = found[1]
    if np.iscomplexobj(array):
        if not _is_vector(array.shape):
            raise source.error(
                f"complex positions are one vector, but the shape is {array.shape}. "
                "Save the positions of one setup"
            )
        array = np.column_stack((array.real.ravel(), array.imag.ravel()))
    if array.shape[1:] != (len(names),):
        way_out = f"To name other columns, {source.add('columns = [...]')}"
        if array.ndim == 2 and len(array) == len(names):
            way_out = "If each column is a position, save it transposed"
        raise source.error(
            f"the shape is {array.shape}, but positions are (n, {len(names)}), or complex x + jy. "
            f"{way_out}"
        )
    source.row_word = "row"
    rows = ([str(cell).removesuffix(".0") for cell in row.tolist()] for row in array)
    return names, enumerate(rows, 1)


def _is_vector(shape: tuple[int, ...]) -> bool:
    return sum(size > 1 for size in shape) <= 1


def _chosen(
    source: Source, variables: dict[str, Variable], what: str, fits: Callable[[Variable], bool]
) -> str:
    wanted = source.keys.variable
    if not variables:
        raise source.error(f"the file holds no array, or it is cut off. {OBJECTS}")
    if wanted is not None:
        if wanted not in variables:
            raise source.error(f"there is no variable '{wanted}'. {nearest(wanted, variables)}")
        return wanted
    numeric = [name for name, variable in variables.items() if not variable.flaw]
    fitting = [name for name in numeric if fits(variables[name])]
    names = fitting or numeric or list(variables)
    if len(names) > 1:
        # In a whole workspace, the likely names go first.
        signs = ("gain", "beta") if what == "gains" else ("pos", "loc")
        names.sort(key=lambda name: not any(sign in name.lower() for sign in signs))
        shapes = ", ".join(f"{name} {variables[name].shape}" for name in names[:10])
        if not fitting:
            raise source.error(f"no variable looks like the {what}: {shapes}. {OBJECTS}")
        way_out = source.add(*(f'variable = "{name}"' for name in names[:10]))
        raise source.error(f"{len(names)} variables could be the {what}: {shapes}. So {way_out}")
    return names[0]
