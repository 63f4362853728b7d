"""Names the forms of text that are not read, each with the way to convert it."""

import itertools
import re

from scenarios.readers.numbers import TO_DECIMAL_DEGREES, looks_numeric
from scenarios.readers.source import Source

NS3_TO_CSV = r"sed -E 's/now=(.*)ns node=(.*) pos=([^:]*):([^:]*):.*/\1,\2,\3,\4/' FILE > out.csv"
TIME_ID_X_Y = 'columns = ["time", "id", "x", "y"]'
GEOLIFE = 'columns = ["lat", "lon", "", "", "", "date", "time"]'


def refuse_if_foreign(source: Source, top: list[str]) -> None:
    """For a file without a header that is understood. `top` holds its first lines."""
    if words := _describe(source, [line.strip() for line in top if line.strip()]):
        raise source.error(words)


def _describe(source: Source, lines: list[str]) -> str | None:
    if not lines:
        return None
    rows = [line.split() for line in lines if not line.startswith("#")]
    only_numbers = bool(rows) and all(looks_numeric(cell) for row in rows for cell in row)
    if re.match(r"now=\S+ns node=", lines[0]):
        return (
            f"this is ns-3's ASCII mobility trace. Make a table of it with {NS3_TO_CSV}, and "
            f'{source.add(TIME_ID_X_Y)}, with `time_unit = "ns"`. Each UE then leaves at its last '
            "change of course"
        )
    if len(lines) > 6 and lines[1] == "WGS 84" and lines[2].lower().startswith("altitude"):
        return (
            f"this is a GeoLife .plt track. Delete its first six lines, and {source.add(GEOLIFE)}"
        )
    if len(rows) > 1 and _is_the_one(rows):
        return (
            "this is a movement file of the ONE simulator. Delete its first line, and "
            f"{source.add(TIME_ID_X_Y)}"
        )
    if only_numbers and _is_bonnmotion(source, rows):
        return (
            "this is BonnMotion's own form, with a node in each line. Convert it with "
            "bm NSFile -f NAME, and give NAME.ns_movements. That adds a border of 10 m to x and y, "
            "so shift any sites alike"
        )
    if source.keys.columns:
        return None
    if point := re.search(r"POINT ?\([^()]{1,60}\)", " ".join(lines[:5])):
        return (
            f"positions such as {point[0]} (WKT) are not read. Put the two numbers in columns of "
            "their own, headed lat and lon. Files differ in which comes first, so check on a map"
        )
    headings = [cell for cell in re.split(r"[;,\t|]", lines[0].lower()) if "lat" in cell]
    words = {word for cell in headings for word in re.findall(r"[a-z]+", cell.replace("lat", " "))}
    if words & {"mn", "min", "minutes"} and words & {"sc", "sec", "seconds"}:
        return f"the header splits the latitude into parts. {TO_DECIMAL_DEGREES}"
    return None


def _is_the_one(rows: list[list[str]]) -> bool:
    """The bounds of time, x, y and perhaps z, above rows of time, id, x and y."""
    bounds = len(rows[0]) in (6, 8) and all(map(looks_numeric, rows[0]))
    return bounds and all(len(row) == 4 for row in rows[1:])


def _is_bonnmotion(source: Source, rows: list[list[str]]) -> bool:
    """Each line is triples of time, x and y, from time 0 on."""
    if ".movements" in source.path.suffixes:
        return True
    try:
        times = [[float(cell) for cell in row[::3]] for row in rows]
    except ValueError:
        return False
    rising = all(own[0] == 0 and all(a < b for a, b in itertools.pairwise(own)) for own in times)
    return rising and all(len(row) % 3 == 0 for row in rows) and max(map(len, rows)) > 6
