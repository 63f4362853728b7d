"""Files in the forms in which they really come, each with its right reading."""

import math
import re
import subprocess
import tomllib

import numpy as np
import pytest

from simulator.errors import InputError
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error")


def file(name, **keys):
    return {"file": ROOT / "tests" / "inputs" / name, **keys}


def way_m(trace, ue=0):
    return math.dist(*trace.positions[[trace.starts[ue], trace.starts[ue + 1] - 1]])


def at(trace, time_s, ue=0):
    own = slice(*trace.starts[ue : ue + 2])
    return [np.interp(time_s, trace.times_s[own], axis) for axis in trace.positions[own].T]


def stays(trace):
    return [
        (trace.names[ue], trace.times_s[first], trace.times_s[last])
        for ue, first, last in zip(*trace.stays(), strict=True)
    ]


def decibels(stack):
    return 10 * np.log10(stack.gains)


def test_ns2_in_degrees_has_its_speeds_in_metres(follow):
    trace = follow("mobility", file("ns2_degrees.tcl"), "look like longitude").trace
    assert way_m(trace) == pytest.approx(28.5, abs=0.05)
    assert math.dist(at(trace, 1), at(trace, 1.5)) == pytest.approx(14.3 / 2, rel=1e-4)


def test_an_opening_stand_still_is_not_sumo_s(read):
    trace = read(mobility=file("ns2_standstill.tcl")).trace
    assert [way_m(trace, 0), way_m(trace, 1)] == [100, 100]
    assert stays(trace) == [("0", 0, 15), ("1", 0, 15)]


def test_the_guess_about_an_ns2_file_can_be_overridden(read):
    with pytest.warns(UserWarning, match="nobody moves"):
        trace = read(mobility=file("ns2_standstill.tcl", presence="commands")).trace
    assert stays(trace) == [("0", 0, 2), ("1", 0, 5)]


def test_ns2_at_speed_zero_is_doubted(read):
    with pytest.warns(UserWarning, match="nobody moves.* speed 0"):
        read(mobility=file("ns2_zero_speed.tcl"))


def test_a_slow_ns2_node_is_doubted_unless_the_duration_is_set(read):
    with pytest.warns(UserWarning, match=r"5\.2 hours after the last command at 50 s"):
        read(mobility=file("ns2_slow.tcl"))
    trace = read(mobility=file("ns2_slow.tcl"), duration_s=100).trace
    assert trace.times_s.max() == pytest.approx(400 * math.sqrt(2) / 0.03)


def test_ns2_switches_are_presence(read):
    trace = read(mobility=file("ns2_switch.tcl")).trace
    assert stays(trace) == [("0", 0, 5), ("1", 1.99, 7.99)]
    assert trace.positions.tolist() == [[100, 50], [150, 50], [300, 300], [300, 360]]
    assert "time 0 is 0.01 s on the file's clock" in trace.notes


def test_ns2_s_god_is_skipped(read):
    assert at(read(mobility=file("ns2_god.tcl")).trace, 7) == [130, 240]


def test_a_vehicle_left_out_of_a_step_is_absent(read):
    trace = read(mobility=file("fcd_gap.xml")).trace
    assert stays(trace) == [("c", 0, 1), ("s", 0, 10), ("c", 9, 10)]
    assert trace.speeds_mps().tolist() == [10, 1]
    assert stays(read(mobility=file("sumo_filtered.xml")).trace) == [("a", 0, 20), ("a", 97, 117)]
    bridged = read(mobility=file("fcd_gap.xml", gaps="bridge")).trace
    assert stays(bridged) == [("c", 0, 10), ("s", 0, 10)]


def test_a_shared_id_points_to_the_xml(read):
    with pytest.warns(UserWarning, match="'0' comes back after 82 s.* XML"):
        read(mobility=file("sumo_same_id.csv"))
    assert read(mobility=file("sumo_same_id.xml")).trace.names == ["vehicle:0", "person:0"]


def test_sumo_s_metadata_says_degrees(read):
    # The file's own `speed` attributes of this car lie between 13.6 and 14.9 m/s.
    assert 13.6 < read(mobility=file("sumo_metadata.xml")).trace.speeds_mps()[0] < 14.9


def test_sumo_s_geo_output_without_a_projection_is_in_metres(follow):
    trace = follow("mobility", file("sumo_unprojected.xml"), "without a projection").trace
    assert at(trace, 1) == [1.6, 21.764748]


def test_frames_need_their_rate(read):
    for keys in ({}, {"time_column": "frame"}):
        with pytest.raises(InputError, match="add `frame_rate_hz"):
            read(mobility=file("frames.csv", **keys))
        trace = read(mobility=file("frames.csv", frame_rate_hz=25, **keys)).trace
        assert (trace.times_s.max(), at(trace, 2)) == (4, [23, 35.5])


@pytest.mark.parametrize(
    "keys",
    [{}, {"frame_rate_hz": 10}, {"x_column": "Local_X", "y_column": "Local_Y"}],
    ids=["by time", "by frame", "named"],
)
def test_ngsim_is_in_feet(follow, keys):
    trace = follow("mobility", file("feet.csv", **keys), "NGSIM").trace
    assert at(trace, 1) == pytest.approx([3.048, 45.72])


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("taxi_noheader.txt", ["id", "time", "lon", "lat"]),
        ("cab_noheader_noid.txt", ["lat", "lon", "", "time"]),
        ("single_noid.csv", None),
        ("track.gpx", None),
    ],
)
def test_one_track(read, name, columns):
    if columns:
        with pytest.raises(InputError, match=r"line 1: the table has no header.*`columns = "):
            read(mobility=file(name))
    trace = read(mobility=file(name, columns=columns)).trace
    assert (len(trace.names), trace.times_s.max()) == (1, 10)
    assert trace.positions[-1] - trace.positions[0] == pytest.approx([28.5, 0], abs=0.05)


@pytest.mark.parametrize("time", ["frame", "time"])
def test_frames_without_a_header(read, time):
    keys = file("peds_noheader.txt", columns=[time, "id", "x", "y"], frame_rate_hz=25)
    trace = read(mobility=keys).trace
    assert [at(trace, 0.4, 0), at(trace, 0.4, 1)] == [[2.5, 3], [10, 11.6]]


@pytest.mark.parametrize(
    "keys",
    [
        file("cells_noheader.csv", columns=[""] * 6 + ["lon", "lat"]),
        file("cells_noheader.csv", columns=[""] * 6 + ["lon", "lat"] + [""] * 6),
        file("sites.geojson"),
        file("sites.xlsx"),
    ],
)
def test_three_sites(read, keys):
    positions = read(rrhs=keys).sites.positions
    assert len(positions) == 3
    assert positions[1] - positions[0] == pytest.approx([214.0, 0], abs=0.05)


@pytest.mark.parametrize(
    ("name", "words"),
    [("sites_stray.csv", r"line 6: .* 28\d km"), ("sites_far.csv", "2 of 11 are past the limit")],
)
def test_within_m_leaves_out_strays(follow, name, words):
    positions = follow("rrhs", file(name), f"{words}.*within_m").sites.positions
    assert len(positions) == 9
    assert np.ptp(positions, axis=0) == pytest.approx([428, 445], abs=1)


def test_cells_on_one_mast_are_doubted(read):
    with pytest.warns(UserWarning, match="9 RRHs stand on 3 spots"):
        read(rrhs=file("cells_colocated.csv"))


def test_a_height_under_another_heading_is_pointed_out(follow):
    sites = follow("rrhs", file("sites_antennaht.csv"), "'Antennaht' is not used").sites
    assert sites.heights_m.tolist() == [22, 35, 8]


def test_gains_over_noise_are_multiplied_back(follow):
    stack = follow("propagation", file("over_noise_weak.mat", unit="db"), "noise_dbm").gains
    assert decibels(stack)[0, 0, 0] == pytest.approx(-129.99)


def test_the_book_s_workspace_gives_drops_and_sites(follow, read):
    stack = follow("propagation", file("over_noise.mat", unit="db", noise_dbm=-93.99), "axes").gains
    assert (stack.gains.shape, stack.over) == ((2, 4, 3), "drops")
    assert decibels(stack)[:, 0, 0] == pytest.approx([-87.99, -106.99])
    for keys in ({}, {"variable": "APpositions"}):
        assert read(rrhs=file("over_noise.mat", **keys)).sites.positions[0].tolist() == [340, 436]


def test_matlab_7_3(read):
    stack = read(propagation=file("v73.mat", unit="linear")).gains
    assert stack.gains.shape == (1, 4, 3)
    assert decibels(stack)[0, :2, 0] == pytest.approx([-89, -114])


def test_a_workspace_with_a_string(read):
    stack = read(propagation=file("workspace.mat", unit="linear")).gains
    assert stack.gains.tolist() == [[[1e-11] * 2] * 3]


def test_a_stack_may_be_a_radio_map(read):
    with pytest.raises(InputError, match=r'`axes = .*radio map.*`model = "map"`.*origin_m.*cell_m'):
        read(propagation=file("radio_map.npy", unit="linear"))


@pytest.mark.parametrize(
    ("section", "name", "words"),
    [
        ("mobility", "bonn.movements", "BonnMotion.*bm NSFile"),
        ("mobility", "taxi_point.txt", r"POINT\(50.25 8.5\).*columns of their own"),
        ("rrhs", "sites_dms.txt", "Degrees, minutes and seconds.*minutes / 60"),
    ],
)
def test_a_form_that_is_not_read_is_named(read, save, section, name, words):
    with pytest.raises(InputError, match=words):
        read(**{section: {"file": save(file(name)["file"].read_bytes())}})


@pytest.mark.parametrize(
    ("name", "form", "deleted", "end_s", "ways_m"),
    [
        ("one.txt", "ONE simulator. Delete its first line", 1, 2, [4, 6]),
        ("track.plt", "GeoLife .plt track. Delete its first six lines", 6, 10, [28.5]),
        ("ns3_ascii.mob", "ns-3's ASCII", 0, 4, [math.hypot(4, 4), 4]),
    ],
)
def test_the_way_to_convert_leads_to_the_trace(read, save, name, form, deleted, end_s, ways_m):
    with pytest.raises(InputError, match=form) as refusal:
        read(mobility=file(name))
    content = "".join(file(name)["file"].read_text().splitlines(keepends=True)[deleted:])
    if sed := re.search("sed -E '(.*)'", str(refusal.value)):
        content = subprocess.check_output(["sed", "-E", sed[1]], input=content, text=True)
    keys = tomllib.loads("\n".join(re.findall("`(.*?)`", str(refusal.value))))
    trace = read(mobility={"file": save(content), **keys}).trace
    assert trace.times_s.max() == end_s
    assert [way_m(trace, ue) for ue in range(len(trace.names))] == pytest.approx(ways_m, abs=0.05)
