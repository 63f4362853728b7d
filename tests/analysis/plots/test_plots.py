import io
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pyarrow.parquet as pq
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import analysis
from analysis import RunError, plots
from tests.analysis.folders import AWKWARD, edit_manifest, random_rates, relist, write_run

# UE 0 leaves after two blocks, UE 4 comes in the second, and the last block is empty.
COMING_AND_GOING = {
    "z": [[[1, 4, *[None] * 3], [3, 4, None, None, 0], [None, 4, None, None, 0], [None] * 5]]
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def run(tmp_path):
    return analysis.load(write_run(tmp_path, COMING_AND_GOING, uplink=True))


@pytest.mark.parametrize(
    ("options", "scale", "label"),
    [
        ({}, 1, "downlink, ergodic (bit/s/Hz)"),
        ({"bound": True}, 1 / 2, "downlink, bound (bit/s/Hz)"),
        ({"uplink": True}, 1 / 4, "uplink, ergodic (bit/s/Hz)"),
    ],
)
def test_a_rate_cdf_is_over_ue_means_and_names_its_rate(run, ax, options, scale, label):
    assert plots.rate_cdf(run, ax=ax, **options) is ax
    steps = [[0, 0], [0, 2 / 7], [2 * scale, 4 / 7], [4 * scale, 1]]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), steps)
    drawn = len(ax.lines)
    plots.rate_cdf(run, ax=ax, weighting="equal", **options)
    np.testing.assert_allclose(ax.lines[drawn].get_ydata(), [0, 1 / 3, 2 / 3, 1])
    assert ax.get_xlabel().endswith(label)


def test_an_error_cdf_takes_a_frame_and_makes_its_own_axes(run):
    ax = plots.error_cdf(run.ue_rates())
    np.testing.assert_allclose(ax.lines[0].get_xdata()[1:], [1 / 5, 3 / 8, 1], rtol=1e-6)
    pyplot.close(ax.figure)


def test_a_timeline_counts_an_empty_network_as_zero(run, ax):
    plots.timeline(run, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, 5], [0.001, 7], [0.002, 4], [0.003, 0]]


def test_a_sweep_is_drawn_in_order_with_its_intervals(tmp_path, ax):
    rates = {8.0: {"z": [[[10]], [[10.5]]]}, 4.0: {"z": [[[20]], [[20]]]}}
    run = analysis.load(write_run(tmp_path, rates, key="mobility.speed_mps"))
    plots.sweep(run, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[4, 20], [8, 10.25]]
    ends = 10.25 + 12.706 * np.array([-0.25, 0.25])
    np.testing.assert_allclose(ax.collections[0].get_segments()[1][:, 1], ends, atol=0.2)
    assert ax.get_xlabel() == "mobility.speed_mps (m/s)"


def test_twelve_schedulers_differ_in_greyscale_and_keep_their_colours(tmp_path):
    labels = [*list(plots.COLOURS)[:6], *(f"smwim {p}%" for p in (75, 50, 30, 20, 10, 5))]

    def looks(run):
        lines = plots.rate_cdf(run, ax=Figure().add_subplot()).lines
        return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines}

    run = analysis.load(write_run(tmp_path / "all", random_rates(labels, 1)))
    other = analysis.load(write_run(tmp_path / "few", random_rates(labels[:3:-1], 1)))
    every = looks(run)
    assert [len(set(column)) for column in zip(*every.values(), strict=True)] == [12, 12]
    assert looks(run.filter(scheduler="smwim 30%")) == {"smwim 30%": every["smwim 30%"]}
    assert all(look[0] == every[label][0] for label, look in looks(other).items())


def test_labels_stay_text(tmp_path, ax):
    rates = {value: random_rates(AWKWARD, 1) for value in (r"$\bad$", "b")}
    plots.sweep(analysis.load(write_run(tmp_path, rates, key="radio.power")), ax=ax)
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    texts = {node.text for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")}
    assert texts >= {*AWKWARD, r"$\bad$"}


def test_the_map_shows_what_is_in_force(run, ax):
    plots.network_map(run, time_s=0.0025, ax=ax)
    assert [(t.get_position(), t.get_text()) for t in ax.texts] == [
        ((102, 50), "1"),
        ((402, 50), "1"),
    ]
    assert [segment.tolist() for segment in ax.collections[0].get_segments()] == [
        [[102, 50], [0, 300]],
        [[102, 50], [400, 300]],
        [[402, 50], [0, 300]],
        [[402, 50], [200, 300]],
    ]


def test_the_map_of_an_empty_network_has_no_ue_left_over(run, ax):
    assert not plots.network_map(run, time_s=0.003, ax=ax).texts


def test_the_map_counts_the_ues_that_it_can_not_place(tmp_path, ax):
    folder = write_run(tmp_path, COMING_AND_GOING)
    piece = "positions/p00000-d0000000-000000.parquet"
    pq.write_table(pq.read_table(folder / piece).slice(0, 2), folder / piece)
    relist(folder, piece)
    plots.network_map(analysis.load(folder), time_s=0.001, ax=ax)
    assert [text.get_position() for text in ax.texts] == [(0, 50), (100, 50)]
    assert "1 more without a logged position" in ax.get_title()


def test_a_link_takes_the_short_way_round_a_wrapped_edge(tmp_path, ax):
    folder = write_run(tmp_path, {"z": [[[*[None] * 9, 1]]]})
    points = edit_manifest(folder)["points"]
    points[0]["scenario"]["area"]["wrap"] = True
    edit_manifest(folder, points=points)
    segments = plots.network_map(analysis.load(folder), ax=ax).collections[0].get_segments()
    assert [s[:, 0].tolist() for s in segments] == [[900, 1000], [900, 400], [-100, 0]]


def test_the_pilot_matrix_has_a_row_for_each_ue_present(run, ax):
    plots.pilot_matrix(run, time_s=0.001, ax=ax)
    assert ax.images[0].get_array().tolist() == [[1, 0, 0], [0, 1, 0], [0, 1, 0]]
    assert ax.yaxis.get_major_formatter()(2.0) == "4"


def test_an_animation_is_a_gif(run, tmp_path, ax):
    plots.animate(run, tmp_path / "map.gif", frames=3, ax=ax)
    with Image.open(tmp_path / "map.gif") as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 3)


def test_a_pdf_has_a_page_for_each_figure(run, tmp_path):
    axes = [*Figure().subplots(2), Figure().add_subplot()]
    analysis.to_pdf([plots.rate_cdf(run, ax=ax) for ax in axes], tmp_path / "a.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 2


def test_a_plot_that_can_not_be_drawn_says_why(tmp_path, ax):
    run = analysis.load(write_run(tmp_path, COMING_AND_GOING, located=False))
    for draw, complaint in (
        (lambda: plots.network_map(run, ax=ax), "no positions"),
        (lambda: plots.pilot_matrix(run, time_s=1, ax=ax), "outside the run"),
        (lambda: plots.sweep(run, ax=ax), "needs a swept key"),
        (lambda: plots.rate_cdf(run, uplink=True, ax=ax), "uplink"),
        (lambda: plots.rate_cdf(run.ues, ax=ax), "not over blocks"),
    ):
        with pytest.raises(RunError, match=complaint):
            draw()
