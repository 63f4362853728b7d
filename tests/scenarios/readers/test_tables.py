import contextlib
import gzip
import io
import math
import warnings
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.readers import text
from simulator import limits
from simulator.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = "time,id,x,y\n5,Zoë,1200.5,30\n5,007,10,-20.25\n6.5,Zoë,1202,31\n6.5,007,11,-20\n"
PATHS = {"Zoë": [[0, 1200.5, 30], [1.5, 1202, 31]], "007": [[0, 10, -20.25], [1.5, 11, -20]]}
HEADER, BODY = PLAIN.split("\n", 1)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def each_line(change):
    return "".join(change(line) + "\n" for line in PLAIN.splitlines())


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, write_statistics=False)
    return file.getvalue()


def walk(*times, header="time"):
    """One UE that takes a step at each of these times."""
    return f"{header}\tid\tx\ty\n" + "".join(
        f"{t}\ta\t500\t{300 + n}\n" for n, t in enumerate(times)
    )


FORMS = {
    "plain": PLAIN,
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "gzip": gzip.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": each_line(lambda line: line + ",0.50").rstrip(),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "".join(f'"{x}"\n' for x in GERMAN.replace(";", '","').split()),
    "thousands": GERMAN.replace("1200,5", "1.200,5").replace("1202", "1\xa0202"),
    "spaces": "# " + PLAIN.replace(",", "   "),
    "padding": PLAIN.replace(",", " , "),
    "units and case": " Time [s],ID,X (m),y_M\n" + BODY,
    "other names": "t,User ID,posX,pos_y in m\n" + BODY,
    "row of units": f"{HEADER}\ns,,m,m\n{BODY}",
    "title": "Walks in May, by time and id\n\nsep=,\n" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n,,,\n \n# a remark\n"),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "index and extra columns": f",{HEADER},name\n"
    + "".join(f'{n},{line},"a, b"\n' for n, line in enumerate(BODY.split())),
    "last separator": each_line(lambda line: line + ","),
    "repeated row": PLAIN + "6.5,007,11,-20\n",
    "UE by UE": "".join(PLAIN.splitlines(keepends=True)[n] for n in (0, 1, 3, 2, 4)),
    "separate accent": PLAIN.replace("ë", "e\u0308", 1),
    "typeset minus": PLAIN.replace("-", "\u2212"),
    "parquet": parquet(
        y=[30, -20.25, 31, -20],
        x=[1200.5, 10, 1202, 11],
        id=["Zoë", "007"] * 2,
        time=[5, 5, 6.5, 6.5],
        route=[[1]] * 4,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_alike_however_it_was_saved(read_paths, form):
    assert list(read_paths(FORMS[form]).items()) == list(PATHS.items())


def test_windows_1252_is_read_with_a_warning_and_other_code_pages_by_key(read_paths):
    for content in (PLAIN.encode("cp1252"), PLAIN.encode().replace("ë".encode(), b"\xeb", 1)):
        with pytest.warns(UserWarning, match="line 2: read as Windows-1252"):
            assert read_paths(content) == PATHS
    cyrillic = PLAIN.replace("Zoë", "Юля").encode("cp1251")
    assert list(read_paths(cyrillic, encoding="cp1251")) == ["Юля", "007"]
    with pytest.raises(InputError, match="line 2: the text is not utf-8"):
        read_paths(cyrillic, encoding="utf-8")


def test_names_stay_text(read_paths):
    names = ["007", "7", "NA", "1e3", "null", "#1"]
    rows = "".join(f"{name},{time},9,{time}\n" for time in (0, 1) for name in names)
    assert list(read_paths("id,time,x,y\n" + rows)) == names


@given(
    samples=st.dictionaries(
        st.tuples(st.sampled_from(["u2", "u10", "NA", "b c"]), st.integers(2, 9)),
        st.tuples(st.floats(200, 250), st.floats(-50, 50)),
    ),
    separator=st.sampled_from(";\t"),
    mark=st.sampled_from(".,"),
    columns=st.permutations(range(4)),
    random=st.randoms(),
)
def test_shuffled_rows_and_columns_give_the_samples_in_order(
    read_paths, samples, separator, mark, columns, random
):
    samples |= {("first", 0): (200.0625, 0.0), ("first", 1): (201.0, 0.0)}
    rows = [[time, name, *place] for (name, time), place in samples.items()]
    random.shuffle(rows)
    lines = (
        separator.join(str(row[n]) for n in columns) + "\n" for row in [HEADER.split(","), *rows]
    )
    expected = {}
    for time, name, x, y in sorted(rows):
        expected.setdefault(name, []).append([time, x, y])
    paths = read_paths("".join(lines).replace(".", mark))
    assert paths == expected
    assert [path[0][0] for path in paths.values()] == [path[0][0] for path in expected.values()]


def test_unsorted_rows_number_ues_that_appear_together_by_name(read_paths):
    rows = ["1,u10,6,5", "0,u10,5,5", "0,u2,5,5", "1,u2,5,5", "0.5,a,5,5"]
    for order in (rows, rows[::-1]):
        assert list(read_paths("\n".join([HEADER, *order, ""]))) == ["u2", "u10", "a"]


@pytest.mark.parametrize(
    ("content", "keys", "step_s"),
    [
        (walk(200, 200.1), {}, 0.1),
        (walk(1700000000.2, 1700000000.3), {}, 0.1),
        (walk(1700000000000, 1700000000250), {}, 0.25),
        (walk(1700000000000000000, 1700000000250000000), {}, 0.25),
        (walk(0, 250, header="Time (ms)"), {}, 0.25),
        (walk(0, 2, header="t_min"), {}, 120),
        (walk(0, 250), {"time_unit": "ms"}, 0.25),
        (walk("00:59:59.50", "01:00:01"), {}, 1.5),
        (walk("23:59:59", "1:00:00:01"), {}, 2),
        (walk("2024-02-29 23:59:59", "2024/03/01 00:00:01.5"), {}, 2.5),
        (walk("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:01+02:00"), {}, 2),
        (walk("2024-03-01T10:00:00Z", "2024-03-01 10:00:03 UTC"), {}, 3),
        (walk("01/02/24 10:00", "02/02/24 10:00"), {"time_format": "%d/%m/%y %H:%M"}, 86400),
        (walk("2024-03-01\t23:59:59", "2024-03-02\t00:00:02", header="date\ttime"), {}, 3),
    ],
)
def test_times_become_seconds_from_the_first(read_paths, content, keys, step_s):
    assert [sample[0] for sample in read_paths(content, **keys)["a"]] == [0, step_s]


@pytest.mark.parametrize("origin", [datetime(2024, 3, 1, tzinfo=UTC), timedelta(0)])
def test_parquet_times_keep_their_type_s_unit(read_paths, origin):
    times = [origin, origin + timedelta(milliseconds=250)]
    paths = read_paths(parquet(time=times, id=[7, 7], x=[500, 501], y=[2, 3]))
    assert paths == {"7": [[0, 500, 2], [0.25, 501, 3]]}


@pytest.mark.parametrize(("time", "x"), [("timestep_time", 992.87), ("time", 992.8685)])
def test_only_sumo_s_parquet_is_rounded_like_its_xml(read_paths, time, x):
    content = parquet(**{time: [0, 1]}, id=["a", "a"], x=[992.8685] * 2, y=[5, 6])
    assert read_paths(content) == {"a": [[0, x, 5], [1, x, 6]]}


def test_lengths_are_converted(read_sites):
    sites = read_sites("Name;X (km);Y [km];Height (ft)\na;1,5;0,25;100\nb;2;0;\n")
    assert sites.positions.tolist() == [[1500, 250], [2000, 0]]
    assert sites.heights_m == pytest.approx([30.48, math.nan], nan_ok=True)
    assert sites.names == ["a", "b"]


def test_sites_need_only_x_and_y(read_sites):
    sites = read_sites("x,y\n10,20\n")
    assert (sites.positions.tolist(), sites.heights_m, sites.names) == ([[10, 20]], None, None)


def test_keys_settle_what_is_ambiguous(read_sites, read_paths):
    assert read_sites("x\ty\n1,234\t5\n", decimal=".").positions.tolist() == [[1234, 5]]
    assert read_sites("x\ty\n1,234\t500\n", decimal=",").positions.tolist() == [[1.234, 500]]
    assert read_sites("x,y,lat,lon\n1,2,52,13\n", unit="m").positions.tolist() == [[1, 2]]
    renamed = "id,when,who,Ost (m),Nord (m)\n" + "".join(f"1,{row}\n" for row in BODY.split())
    keys = {"time_column": "when", "id_column": "WHO", "x_column": "Ost (m)"}
    assert read_paths(renamed, y_column="Nord (m)", **keys) == PATHS


LONG = HEADER + "\n" + "".join(f"{time},a,500.25,300.75\n" for time in range(25))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("\n \n", "no header"),
        (HEADER + "\n", "no positions"),
        (BODY, "line 1: the table has no header"),
        ("Title\ntime,id,x\n0,a,1\n", "line 2: there is no column 'y'"),
        (PLAIN.replace("1202", "12o2"), "line 4: x is '12o2', which is no number"),
        (PLAIN.replace("1202", "1_202"), "line 4: x is '1_202'"),
        (PLAIN.replace("1202", ""), "line 4: x is empty"),
        (PLAIN.replace("31", "nan"), "line 4: y is 'nan', not a finite"),
        (PLAIN.replace("31", "1e300"), "line 4: .* is beyond"),
        (PLAIN.replace("007", ""), "line 3: the id is empty"),
        (PLAIN.replace("1200.5", "1200,5"), "line 2: the header has 4 cells, but this row has 5"),
        (PLAIN.replace(",31", ""), "line 4: the header has 4 cells, but this row has 3"),
        (PLAIN.replace("5,007,10", '5,"007,10'), "line 3: a quotation mark"),
        (PLAIN[:-8], "line 5: the file is cut off"),
        (PLAIN + "7", "line 6: the file is cut off"),
        (LONG[:-2], "line 26: the file is cut off"),
        (gzip.compress(LONG.encode())[:-9], "cut off"),
        (PLAIN.encode("utf-16")[:-1], "cut off"),
        (FORMS["parquet"][:-9], "Parquet file is cut off"),
        (parquet(time=[0, 1], id=["a", "a"], x=[1, None], y=[1, 2]), "row 2: x is empty"),
        (parquet(time=[0], id=["a" * 2000], x=[1], y=[1]), "past the limit"),
        (PLAIN + "5,007,10,-21\n", "line 6: '007' is in two places at once.* line 3"),
        (GERMAN.replace("1202", "1.202"), "line 4: x is '1.202', but the decimal mark is ','"),
        (walk(0, 1).replace("500", "1,500"), "line 2: .* may mark decimals or thousands"),
        (PLAIN.replace("x,y", "x (px),y (px)"), "line 1: .* has the unit 'px'"),
        (PLAIN.replace("x,y", "x (km),y"), "should have the same unit"),
        (PLAIN.replace("time", "time (frames)"), "frame_rate_hz"),
        ("Positions in km\n" + PLAIN, "the title speaks of 'km'"),
        ("id,time,ue_id,x,y\n1,0,a,1,1\n", 'add `id_column = "id"` or `id_column = "ue_id"`'),
        ("time,id,x,x,y\n", "several columns are called 'x'"),
        ("time,id,x,y,lat,lon\n", "both x, y and lat, lon"),
        (HEADER + "\n0,1,5,5\n1,2,6,6\n", "no id has samples at two times"),
        (walk("01/02/2024 10:00:00"), "line 2: .*time_format"),
        (walk("2024-03-01T10:00:00Z", "2024-03-01T10:00:01"), "line 3: .* without a time zone"),
        (walk("23:59:59", "00:00:01"), "pass midnight"),
        (walk(45352.416667, 45352.416782), 'time_unit = "d"'),
        (walk(20240301100059, 20240301100100), "looks like a date"),
        (walk(0, 1, 1700000000), "more than 30 years"),
        (b"PK\x03\x04 sheet", "workbook file is cut off"),
        pytest.param("a" * 1_100_000, "line 1: the line is past the limit", id="long line"),
    ],
)
def test_a_bad_trace_is_refused_with_its_file_line_and_cause(read_paths, content, words):
    with pytest.raises(InputError, match=rf"input\.csv.*{words}"):
        read_paths(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y,height\n1,2,10\n30,40,0\n", "line 3: the height is 0 m"),
        ("x_km,y_km,z\n1,2,0.01\n", "state the unit"),
        ("id,x,y\na,1,2\nb,30,40\nTotal,31,42\n", "looks like a summary"),
        ("x,y,id\n1,2,a\n30,40,b\n31,42,Sum\n", "line 4: .* looks like a summary"),
        pytest.param("x,y\n" + "1,2\n" * (limits.RRHS + 1), "past the limit", id="too many"),
    ],
)
def test_bad_sites_are_refused(read_sites, content, words):
    with pytest.raises(InputError, match=words):
        read_sites(content)


def test_a_fixed_ue_is_listed_once(save, read):
    with pytest.raises(InputError, match="line 4: 'a' is also in line 2"):
        read(ues={"file": save("id,x,y\na,1,2\nb,30,40\na,50,60\n")})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN[:-2], "line 5: '-2' may be cut off"),
        (PLAIN.replace("1202", "9202"), "line 4: 'Zoë' moves 8002 m in 1.5 s"),
        (PLAIN.replace("Zoë", "ZOË", 1), "count as two UEs"),
        (walk(0, 1000, 2000), 'time_unit = "ms"'),
        ("time;id;x;y\n0;a;1.200;980\n1;a;1.201;980\n", "may mark decimals or thousands"),
    ],
)
def test_doubts_about_a_trace_are_reported(read_paths, content, words):
    with pytest.warns(UserWarning, match=words):
        read_paths(content)


def test_an_altitude_is_no_height(read_sites):
    with pytest.warns(UserWarning, match='height_column = "Altitude"'):
        assert read_sites("x,y,Altitude\n1,2,540\n").heights_m is None


@pytest.mark.parametrize(
    "content",
    [
        LONG * 20,
        gzip.compress(LONG.encode() * 20),
        parquet(time=[0, 1], id=["a"] * 2, x=[1, 2], y=[1, 2], note=["a" * 3000, "b" * 3000]),
    ],
    ids=["text", "gzip", "parquet"],
)
def test_the_size_limit_counts_unpacked_bytes(read_paths, monkeypatch, content):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    assert isinstance(content, str) or len(content) < 5000
    with pytest.raises(InputError, match="past the limit"):
        read_paths(content)


def test_too_many_lines_are_refused_before_any_is_read(read_paths, monkeypatch):
    monkeypatch.setattr(text, "SAMPLES", 10)
    monkeypatch.setattr(text, "chunks", None)
    with pytest.raises(InputError, match="26 lines are past the limit"):
        read_paths(LONG)


def test_lines_and_letters_may_straddle_chunks(read_paths, monkeypatch):
    monkeypatch.setattr(text, "CHUNK", 3)
    assert read_paths(FORMS["crlf"]) == PATHS


def test_a_folder_or_a_missing_file_is_named(read, tmp_path):
    with pytest.raises(InputError, match="is not a file"):
        read(rrhs={"file": tmp_path})
    with pytest.raises(InputError, match=r"gone\.csv: no such file"):
        read(rrhs={"file": tmp_path / "gone.csv"})


@pytest.mark.parametrize("form", ["plain", "utf-16", "quoted decimal commas", "gzip", "parquet"])
@given(share=st.floats(0, 1), cut=st.integers(0, 20), junk=st.binary(max_size=4))
def test_damage_ends_in_a_message_or_a_valid_trace(read_paths, form, share, cut, junk):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    at = int(share * len(content))
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for path in read_paths(content[:at] + junk + content[at + cut :]).values():
            times = [sample[0] for sample in path]
            assert times == sorted(set(times))
            assert all(math.isfinite(value) for sample in path for value in sample)
