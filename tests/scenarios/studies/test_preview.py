import numpy as np

import scenarios
from analysis.plots.sheet import Sheet, finish
from scenarios.loading.study import prepare
from scenarios.studies.preview import draw
from tests.analysis.plots.layout import faults


def test_the_preview_of_a_radio_map_has_each_cell_s_strongest_gain(tmp_path):
    gains = np.array([[[1e-9, 1e-8, 0]] * 2, [[1e-7, 1e-10, 0]] * 2])
    np.save(tmp_path / "map.npy", gains)
    keys = {"model": "map", "file": tmp_path / "map.npy", "origin_m": [100, 0], "cell_m": 10}
    study = prepare(scenarios.load({"propagation": keys, "ues.count": 3}))
    (ax,) = Sheet().divide(1)
    draw(study.points[0].blueprint, ax)
    (image,) = ax.images
    np.testing.assert_allclose(image.get_array().filled(0), [[-70, -80, 0]] * 2, atol=1e-4)
    assert list(image.get_extent()) == [100, 130, 0, 20]
    assert faults(finish(ax).figure) == []
