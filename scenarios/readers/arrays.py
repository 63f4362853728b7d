"""Reads one array from a NumPy or MATLAB file, after checking its size from its header."""

import math
import zipfile
from collections.abc import Collection
from typing import IO

import numpy as np
from numpy.lib import format as npy

from scenarios.readers.source import GAINS, Source
from simulator import limits
from simulator.errors import nearest
from simulator.propagation.files import GainFileKeys

MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")
SAVE_AGAIN = "Save it again with save('beta.mat', 'beta', '-v7')"


def read_array(source: Source[GainFileKeys]) -> np.ndarray | None:
    """The array of a .npy, .npz or .mat file; None if the file is none of these."""
    head, is_mat = source.head, ".mat" in source.path.name.lower()
    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise source.error(f"MATLAB v7.3 and other HDF5 files are not read. {SAVE_AGAIN}")
    if head.startswith(b"# Created by Octave"):
        raise source.error(f"Octave's text format is not read. {SAVE_AGAIN}")
    if head[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise source.error("a pickle is not read, because it can run code. Use numpy.save")
    with source.open() as file:
        if head.startswith(npy.MAGIC_PREFIX):
            with source.parsing(".npy"):
                return _from_npy(source, file)
        if head.startswith(b"PK\x03\x04"):
            with source.parsing(".npz"):
                return _from_npz(source, file)
        if head.startswith((b"MATLAB 5", b"Octave")) or (is_mat and head[2:4] == b"\0\0"):
            with source.parsing(".mat"):
                return _from_mat(source, file)
    return None


def _from_npy(source: Source, file: IO[bytes]) -> np.ndarray:
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if dtype.kind not in "fiuc":
        pickled = ", and a pickle is not read" if dtype.hasobject else ""
        raise source.error(f"the array holds {dtype}, not numbers{pickled}")
    source.require(math.prod(shape), GAINS, "gains")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _from_npz(source: Source[GainFileKeys], file: IO[bytes]) -> np.ndarray:
    with zipfile.ZipFile(file) as archive:
        entries = archive.infolist()
        size = sum(entry.file_size for entry in entries)
        source.require(size, limits.FILE_BYTES, "unpacked bytes")
        arrays = {e.filename[:-4]: e for e in entries if e.filename.endswith(".npy")}
        if not arrays:
            raise source.error("this archive holds no arrays. Save a workbook's sheet as CSV")
        with archive.open(arrays[_chosen(source, arrays)]) as member:
            return _from_npy(source, member)


def _from_mat(source: Source[GainFileKeys], file: IO[bytes]) -> np.ndarray:
    import scipy.io

    variables = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(file)}
    name = _chosen(source, variables)
    shape, kind = variables[name]
    if not kind.startswith(MATLAB_NUMBERS):
        raise source.error(
            f"'{name}' is a {kind}, not a numeric array. Save the gains on their own"
        )
    source.require(math.prod(shape), GAINS, "gains")
    source.require(8 * math.prod(shape), limits.FILE_BYTES, "unpacked bytes")
    file.seek(0)
    array = scipy.io.loadmat(file, variable_names=[name], spmatrix=False)[name]
    if kind != "sparse":
        return array
    if source.keys.unit == "db":
        raise source.error(f"'{name}' is sparse, so its gaps would be 0 dB. Save linear gains")
    return array.toarray()


def _chosen(source: Source[GainFileKeys], names: Collection[str]) -> str:
    wanted = source.keys.variable
    if not names:
        raise source.error("the file holds no variable, or it is cut off")
    if wanted is None and len(names) > 1:
        way_out = source.add(*[f'variable = "{name}"' for name in names][:20])
        raise source.error(f"the file holds {len(names)} variables. To name the gains, {way_out}")
    if wanted is not None and wanted not in names:
        raise source.error(f"there is no variable '{wanted}'. {nearest(wanted, names)}")
    return wanted or next(iter(names))
