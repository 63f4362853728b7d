"""Lists the variables of a NumPy or MATLAB file from their headers, without loading them."""

import contextlib
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from scenarios.readers.source import Source

SAVE_AGAIN = "save('out.mat', '-v7')"
OTHER_FORMS = {
    b"\x89HDF": f"HDF5 is read only as MATLAB 7.3 writes it. Use numpy.save, or {SAVE_AGAIN}",
    b"# Created by Octave": f"Octave's text format is not read. Save it again with {SAVE_AGAIN}",
} | {
    bytes([0x80, protocol]): "a pickle is not read, because it can run code. Use numpy.save"
    for protocol in (2, 3, 4, 5)
}
MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    load: Callable[[], Any]
    """Gives an array, which may be sparse."""
    flaw: str = ""
    """Why it is no array of numbers."""


@contextlib.contextmanager
def variables_of(source: Source) -> Iterator[dict[str, Variable] | None]:
    """By name; that of a .npy file is empty. None if the file is of another form."""
    head, is_mat = source.head, ".mat" in source.path.name.lower()
    for magic, refusal in OTHER_FORMS.items():
        if head.startswith(magic):
            raise source.error(refusal)
    arrays = [name for name in source.members() if name.endswith(".npy")]
    with source.open() as file:
        if head.startswith(npy.MAGIC_PREFIX):
            with source.parsing(".npy"):
                yield {"": _from_npy(file)}
        elif arrays:
            with source.parsing(".npz"), zipfile.ZipFile(file) as archive:
                yield {name[:-4]: _from_npy(archive.open(name)) for name in arrays}
        elif head.startswith(b"MATLAB 7"):
            import h5py

            with source.parsing(".mat"), h5py.File(file, "r") as root:
                own = (n for n in root if isinstance(root.get(n, getlink=True), h5py.HardLink))
                yield {name: _from_hdf5(root[name]) for name in own if name[0] != "#"}
        elif head.startswith((b"MATLAB 5", b"Octave")) or (is_mat and b"\0\0" in head[:4]):
            with source.parsing(".mat"):
                yield _from_mat(file)
        else:
            yield None


def _from_npy(file: IO[bytes]) -> Variable:
    def load() -> np.ndarray:
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)

    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    pickled = ", and a pickle is not read" if dtype.hasobject else ""
    flaw = "" if dtype.kind in "fiuc" else f"holds {dtype}, not numbers{pickled}"
    return Variable(shape, load, flaw)


def _from_mat(file: IO[bytes]) -> dict[str, Variable]:
    from scipy.io import matlab

    def load(name: str) -> Any:
        file.seek(0)
        return matlab.loadmat(file, variable_names=[name], spmatrix=False)[name]

    try:
        listed = matlab.whosmat(file)
    except TypeError:  # An object, such as a string or a table, has no shape in its header.
        listed = []
        for _, part in matlab.varmats_from_mat(file):
            with contextlib.suppress(TypeError):
                listed += matlab.whosmat(part)
    return {
        name: Variable(shape, partial(load, name), _flaw(kind))
        for name, shape, kind in listed
        if name != "__function_workspace__"
    }


def _from_hdf5(node: Any) -> Variable:
    """MATLAB stores its axes in reverse, and a complex number as a pair."""
    kind = np.asarray(node.attrs.get("MATLAB_class", "group")).astype(str).item()

    def numbers(dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise ValueError("its numbers lie in another file")
        if dataset.size > np.prod(shape, dtype=float) + 1:
            raise ValueError("it holds more numbers than its shape")
        values = dataset[()]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def sparse() -> Any:
        from scipy.sparse import csc_array

        if "data" not in node:
            return csc_array(shape)
        array = csc_array(tuple(numbers(node[part]) for part in ("data", "ir", "jc")), shape)
        array.check_format()
        return array

    shape: tuple[int, ...] = (0, 0)
    if _flaw(kind) or node.attrs.get("MATLAB_empty"):
        return Variable(shape, partial(np.empty, shape), _flaw(kind))
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return Variable(shape, sparse)
    shape = node.shape[::-1]
    return Variable(shape, lambda: numbers(node).T)


def _flaw(kind: str) -> str:
    if kind.startswith(MATLAB_NUMBERS):
        return ""
    way_out = "Save the numbers as a variable of their own"
    return f"is a{'n' * (kind[:1] == 'o')} {kind}, not a numeric array. {way_out}"
