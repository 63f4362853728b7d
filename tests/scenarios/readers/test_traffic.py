"""SUMO's and ns-2's own formats."""

import gzip
import io
import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

XML = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
  <timestep time="9.00"/>
  <timestep time="10.00">
    <vehicle id="0" x="100.50" y="200.00" speed="9"/>
    <person id="0" x="300.00" y="400.00"/>
  </timestep>
  <timestep time="11.00">
    <vehicle id="bus" x="7.00" y="8.00"/>
    <vehicle id="0" x="109.50" y="200.00"/>
    <person id="0" x="301.00" y="400.00"/>
  </timestep>
</fcd-export>
"""
SHARED_COLUMNS = """\
timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_pos;vehicle_lane;vehicle_edge
8.00
9.00;;;;;;
10.00;0;100.50;200.00;1;a_0;
10.00;0;300.00;400.00;1;;b
11.00;bus;7.00;8.00;1;a_0;
11.00;0;109.50;200.00;1;a_0;
11.00;0;301.00;400.00;1;;b
"""
OWN_COLUMNS = """\
timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y
9.00;;;;;;
10.00;0;100.50;200.00;;;
10.00;;;;0;300.00;400.00
11.00;bus;7.00;8.00;;;
11.00;0;109.50;200.00;;;
11.00;;;;0;301.00;400.00
"""
SUMO_FORMS = {
    "xml": XML,
    "gzip": gzip.compress(XML.encode()),
    "utf-16": XML.encode("utf-16"),
    "one line": XML.replace("\n", ""),
    "clock times": XML.replace('time="1', 'time="00:00:1').replace('time="9', 'time="00:00:09'),
    "csv": SHARED_COLUMNS,
    "csv with plain headings": SHARED_COLUMNS.replace("vehicle_", "").replace("timestep_", ""),
    "xml2csv": OWN_COLUMNS,
}


@pytest.mark.parametrize("form", SUMO_FORMS)
def test_sumo_s_forms_agree_and_keep_a_person_apart_from_a_car_of_the_same_id(read_paths, form):
    assert list(read_paths(SUMO_FORMS[form]).items()) == [
        ("vehicle:0", [[0, 100.5, 200], [1, 109.5, 200]]),
        ("person:0", [[0, 300, 400], [1, 301, 400]]),
        ("bus", [[1, 7, 8]]),
    ]


def test_sumo_s_header_comment_says_degrees(read_paths):
    steps = "".join(
        f'<timestep time="{t}"><vehicle id="a" x="13.5" y="{52.4 + t / 1e4}"/></timestep>'
        for t in (0, 1)
    )
    comment, body = '<!-- <fcd-output.geo value="true"/> -->', f"<fcd-export>{steps}</fcd-export>"
    (_, *first), (_, *second) = read_paths(comment + body)["a"]
    assert np.subtract(second, first) == pytest.approx([0, 11.127], abs=1e-3)
    with pytest.raises(InputError, match="look like longitude and latitude"):
        read_paths(comment.replace("true", "false") + body)
    with pytest.raises(InputError, match='contradicts unit = "m"'):
        read_paths(comment + body, unit="m")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (XML.removesuffix("</fcd-export>\n"), "line 13: the file is cut off"),
        (XML[: XML.index("109.5")], "line 10: the file is cut off"),
        (XML.replace("109.50", "far"), "line 10: x is 'far'"),
        (XML.replace(' y="8.00"', ""), "line 9: <vehicle> lacks the attribute 'y'"),
        (XML.replace("bus", "0"), "line 10: 'vehicle:0' is in two places at once"),
        (XML.replace("bus", "a & b"), "line 9: the XML is damaged"),
        (XML.replace("fcd-export", "routes"), "line 2: this is <routes>"),
        (XML.replace('<timestep time="9.00"', "<person"), "line 3: .* outside a <timestep>"),
        ('<fcd-export>\n<timestep time="0"/></fcd-export>', "no <timestep> holds"),
        (XML.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "line 1: .* not expanded"),
        ("<fcd-export>" + "<a>" * 99, "nested past the limit"),
        pytest.param("<!--" + "a" * 2_000_000, "a tag is past the limit", id="endless tag"),
    ],
)
def test_bad_xml_is_refused_with_its_line(read_paths, content, words):
    with pytest.raises(InputError, match=words):
        read_paths(content)


def start(node, x, y):
    return f"$node_({node}) set X_ {x}\n$node_({node}) set Y_ {y}\n$node_({node}) set Z_ 0\n"


def setdest(time_s, node, x, y, speed):
    return f'$ns_ at {time_s} "$node_({node}) setdest {x} {y} {speed}"\n'


def test_ns2_moves_take_time_and_a_later_one_interrupts(read_paths):
    commands = setdest(7, 0, 50, 40, 20) + setdest(2, 0, 100, 0, 10) + setdest(12, 0, 53, 44, 5)
    content = "# nodes: 2\n" + commands + start(0, 0, 0) + start(1, 9, 9) + "$god_ set-dist 0 1 2\n"
    assert read_paths(content) == {
        "0": [[0, 0, 0], [2, 0, 0], [7, 50, 0], [9, 50, 40], [12, 50, 40], [13, 53, 44]],
        "1": [[0, 9, 9], [13, 9, 9]],
    }


def test_exported_ns2_traffic_is_present_from_its_first_command_to_its_last(read_paths):
    content = start(0, 0, 0) + setdest(200, 0, 0, 0, 9) + setdest(201, 0, 10, 0, 10)
    content += setdest(202, 0, 20, 0, 10) + start(1, 5, 5) + setdest(202, 1, 5, 5, 0)
    content += setdest(204, 1, 5, 5, 0)
    assert read_paths(content) == {
        "0": [[0, 0, 0], [1, 0, 0], [2, 10, 0]],
        "1": [[2, 5, 5], [4, 5, 5]],
    }


def test_an_ns2_jump_ends_the_move(read_paths):
    content = start(0, 0, 0) + setdest(0, 0, 100, 0, 1) + '$ns_ at 4 "$node_(0) set Y_ 70"\n'
    with pytest.warns(UserWarning, match="line 5: '0' moves 70 m"):
        path = read_paths(content)["0"]
    assert path == pytest.approx(np.array([[0, 0, 0], [4, 4, 0], [4, 4, 70]]), abs=1e-5)


@given(
    st.dictionaries(
        st.integers(0, 20),
        st.tuples(st.integers(1, 60), st.integers(1, 60), st.integers(0, 30)),
        min_size=1,
    ).filter(lambda moves: any(speed for *_, speed in moves.values()))
)
def test_ns2_agrees_with_small_steps(read_paths, moves):
    commands = "".join(setdest(time_s, 0, *move) for time_s, move in moves.items())
    path = np.array(read_paths(start(0, 0, 0) + commands + setdest(21, 0, 0, 0, 0))["0"])
    here, (*target, speed) = np.zeros(2), (0, 0, 0)
    for step in range(21 * 4):
        assert [np.interp(step / 4, path[:, 0], path[:, n]) for n in (1, 2)] == pytest.approx(
            here, abs=1e-4
        )
        *target, speed = moves.get(step / 4, (*target, speed))
        if gap := math.dist(here, target):
            here = here + (target - here) * min(1, speed / 4 / gap)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (start(0, 0, 0) + setdest(1, 0, 5, 5, 25)[:-3], "line 4: .* is cut off"),
        (start(0, 0, 0) + setdest(1, 0, 5, "x", 2), "line 4: y is 'x'"),
        (start(0, 0, 0) + setdest(1, 0, 5, 5, -2), "line 4: the speed -2 is negative"),
        (start(0, 0, 0) + setdest(1, 0, 5, 5, 1e-320), "more than 30 years"),
        (start(0, 0, 0) + setdest(1, 3, 5, 5, 2), "line 4: node 3 has no start"),
        (start(0, 0, 0) + start(0, 1, 1), "line 4: node 0 starts in two places"),
        (start(0, 0, 0), "no node moves"),
    ],
)
def test_a_bad_ns2_file_is_refused_with_its_line(read_paths, content, words):
    with pytest.raises(InputError, match=words):
        read_paths(content)


@pytest.fixture(scope="session")
def read_stays(save, read):
    def stays(content, **keys):
        trace = read(mobility={"file": save(content), **keys}).trace
        return [
            trace.times_s[[first, last]].tolist()
            for _, first, last in zip(*trace.stays(), strict=True)
        ]

    return stays


def steps(*times, empty=()):
    """Floating-car data of one car."""
    car = '<vehicle id="a" x="{}" y="500"/>'
    listed = (
        f'<timestep time="{t}">{car.format(t) * (t in times)}</timestep>'
        for t in sorted((*times, *empty))
    )
    return f"<fcd-export>{''.join(listed)}</fcd-export>"


def test_a_gap_shows_with_and_without_its_empty_steps(read_stays):
    assert read_stays(steps(0, 1, 3, 4, empty=[2])) == [[0, 1], [3, 4]]
    assert read_stays(steps(0, 1, 3, 4)) == [[0, 1], [3, 4]]
    assert read_stays(steps(0, 5, 10)) == [[0, 10]]
    with pytest.raises(InputError, match='gaps = "bridge"'):
        read_stays(steps(0, 2, empty=[1]))
    assert read_stays(steps(0, 2, empty=[1]), gaps="bridge") == [[0, 2]]


def test_a_plain_table_bridges_its_gaps_unless_told_not_to(read_stays):
    content = "time,id,x,y\n" + "".join(f"{t},a,{t},500\n" for t in (0, 1, 2.1, 7, 8))
    assert read_stays(content) == [[0, 8]]
    assert read_stays(content, gaps="absent") == [[0, 2.1], [7, 8]]


@pytest.mark.parametrize(
    ("step_s", "place", "step", "unit", "metres"),
    [(1, 0, 1.04e-5, "deg", 111_319.49), (0.1, 500, 0.114, "m", 1)],
)
def test_sumo_s_parquet_keeps_a_walker_s_speed(read_paths, step_s, place, step, unit, metres):
    counts, file = np.arange(9), io.BytesIO()
    columns = {"timestep_time": step_s * counts, "vehicle_x": place + step * counts}
    pq.write_table(pa.table(columns | {"vehicle_id": ["a"] * 9, "vehicle_y": [0.0] * 9}), file)
    path = np.array(read_paths(file.getvalue(), unit=unit)["a"])
    assert np.diff(path[:, 1]) == pytest.approx(step * metres, rel=1e-6)


@given(st.dictionaries(st.integers(1, 19), st.booleans(), min_size=1))
def test_an_ns2_node_is_present_while_it_is_switched_on(save, read, switches):
    content = start(0, 0, 0) + setdest(0, 0, 20, 0, 1) + start(1, 0, 9) + setdest(0, 1, 20, 9, 1)
    for time_s, on in switches.items():
        content += f'$ns_ at {time_s} "$node_(0) switch {"ON" if on else "OFF"}"\n'
    trace = read(mobility={"file": save(content)}).trace
    stays = zip(*trace.stays(), strict=True)
    spans = [trace.times_s[[a, b]] for ue, a, b in stays if trace.names[ue] == "0"]
    on = not switches[min(switches)]
    for second in range(20):
        on = switches.get(second, on)
        assert any(first < second + 0.5 < last for first, last in spans) == on
    assert trace.positions[:, 0] == pytest.approx(trace.times_s)


def test_an_ns2_move_at_enormous_speed_is_a_jump(read_paths):
    content = start(0, 0, 0) + setdest(0, 0, 100, 0, 1e9) + setdest(5, 0, 110, 0, 10)
    with pytest.warns(UserWarning, match="moves 100 m"):
        path = np.array(read_paths(content)["0"])
    assert np.interp(1, path[:, 0], path[:, 1]) == 100
