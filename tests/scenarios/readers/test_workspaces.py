"""Whole MATLAB workspaces, of version 7 and 7.3, and arrays as positions."""

import io

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from simulator.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

OVER_NOISE_DB = np.arange(24.0).reshape(4, 3, 2) - 20
BOOK = {
    "L": np.array([[4.0]]),
    "D": np.ones((4, 3, 2)),
    "R": np.ones((2, 2, 4, 3, 2), complex),
    "pilotIndex": np.ones((3, 2)),
    "masterAPs": np.ones((3, 1)),
    "gainOverNoisedB": OVER_NOISE_DB,
    "APpositions": np.array([[10 + 20j], [300 + 40j], [50 + 600j], [700 + 800j]]),
    "UEpositions": np.array([[15 + 25j, 305 + 45j, 55 + 605j]]),
}


def version_7(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, {"note": "setup", "options": {"a": 1}, **variables})
    return file.getvalue()


def version_7_3(**variables):
    """As MATLAB lays it out. A tuple stands for the shape of an array that is never written."""
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        root.create_group("#refs#")
        root.create_group("options").attrs["MATLAB_class"] = np.bytes_("struct")
        root.create_dataset("note", data=np.ones((5, 2), "u2")).attrs["MATLAB_class"] = "char"
        for name, array in variables.items():
            if isinstance(array, tuple):
                node = root.create_dataset(name, array, float, chunks=True)
            elif scipy.sparse.issparse(array):
                node = root.create_group(name)
                node.attrs["MATLAB_sparse"] = array.shape[0]
                node["data"], node["ir"], node["jc"] = array.data, array.indices, array.indptr
            elif np.iscomplexobj(array):
                pairs = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
                node = root.create_dataset(name, data=pairs)
            else:
                node = root.create_dataset(name, data=array.T)
            node.attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


@pytest.fixture(params=[version_7, version_7_3])
def workspace(request, save):
    return lambda **variables: {"file": save(request.param(**variables), "setup.mat")}


GAIN_KEYS = {"unit": "db", "noise_dbm": -94, "axes": ["rrh", "ue", "drop"]}


def test_the_first_variable_offered_is_the_gains(workspace, follow):
    gains = follow("propagation", workspace(**BOOK) | GAIN_KEYS, "3 variables could be").gains.gains
    assert 10 * np.log10(gains[1]) == pytest.approx(OVER_NOISE_DB[:, :, 1] - 94)


def test_complex_positions_are_columns_or_rows(workspace, follow, read):
    keys = workspace(**BOOK)
    sites = follow(
        "rrhs", keys, r"3 variables could be the coordinates: APpositions \(4, 1\)"
    ).sites
    assert sites.positions.tolist() == [[10, 20], [300, 40], [50, 600], [700, 800]]
    users = read(ues=keys | {"variable": "UEpositions"}).users
    assert users.positions.tolist() == [[15, 25], [305, 45], [55, 605]]


def test_one_set_of_angles_for_many_drops_is_doubted(workspace, read):
    keys = workspace(**BOOK)
    gains = {"variable": "gainOverNoisedB", "fading": "local-scattering", **GAIN_KEYS}
    with pytest.warns(UserWarning, match="all 2 drops take their angles"):
        read(
            rrhs=keys | {"variable": "APpositions"},
            ues=keys | {"variable": "UEpositions"},
            propagation=keys | gains,
        )


def test_a_sparse_matrix(workspace, read):
    beta = [[0, 1e-9, 0], [2e-9, 0, 3e-9]]
    keys = workspace(beta=scipy.sparse.csc_array(beta)) | {"unit": "linear"}
    assert read(propagation=keys).gains.gains.tolist() == [beta]


def test_gains_that_only_kept_the_book_s_name_are_read_as_they_are(workspace, read):
    keys = workspace(gainOverNoisedB=np.full((2, 2), -110.0)) | {"unit": "db"}
    assert read(propagation=keys).gains.gains.ravel() == pytest.approx([1e-11] * 4)


def test_nameless_gains_over_noise_are_doubted(save, read):
    keys = {"file": save("2e-4,1e-4\n1e-5,3e-4\n"), "unit": "linear"}
    with pytest.warns(UserWarning, match=r"typically -37\.0 dB.*noise_dbm"):
        read(propagation=keys)
    gains = read(propagation=keys | {"noise_dbm": -90}).gains.gains
    assert gains.ravel() / 1e-14 == pytest.approx([20, 10, 1, 30])


def test_an_array_of_other_columns_is_named_by_columns(workspace, read):
    keys = workspace(masts=np.array([[10.0, 20, 8], [30, 40, 9], [50, 60, 7]]))
    with pytest.raises(InputError, match=r"shape is \(3, 3\).*`columns"):
        read(rrhs=keys)
    sites = read(rrhs=keys | {"columns": ["x", "y", "height"]}).sites
    assert (sites.positions[1].tolist(), sites.heights_m.tolist()) == ([30, 40], [8, 9, 7])


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.ones((2, 5)), "save it transposed"),
        (np.ones((3, 2), complex), "positions of one setup"),
        (np.array([[1, 2], [3, np.nan]]), "row 2: y is 'nan'"),
        (np.ones((20_001, 2)), "past the limit"),
    ],
)
def test_bad_positions_are_refused(workspace, read, array, words):
    with pytest.raises(InputError, match=words):
        read(rrhs=workspace(at=array))


def test_an_npz_gives_sites(save, read):
    file = io.BytesIO()
    np.savez(file, beta=np.ones((2, 5)), at=[[10, 20], [30, 40]], names=["a", "b"])
    assert read(rrhs={"file": save(file.getvalue())}).sites.positions[1].tolist() == [30, 40]


def test_version_7_3_is_measured_before_it_is_loaded(save, read):
    keys = {"file": save(version_7_3(beta=(10**6, 10**6))), "unit": "linear"}
    with pytest.raises(InputError, match="gains are past the limit"):
        read(propagation=keys)
    with pytest.raises(InputError, match="'options' is a struct"):
        read(propagation=keys | {"variable": "options"})
