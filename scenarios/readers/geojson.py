"""Turns GeoJSON into a table, with a row for each point and a column for each property."""

import json
import re
from collections.abc import Iterator
from typing import Any

from scenarios.readers import text
from scenarios.readers.delimited import Row
from scenarios.readers.headings import parse_heading
from scenarios.readers.source import Source
from simulator.mobility.files import PositionFileKeys

JSON_BYTES = 2**27
"""JSON is parsed whole, into many times its size."""
PROPERTIES = 1000
DEGREES = re.compile(r"CRS84|\D(4326|4979|4258|4269)\b")
"""WGS 84, and the European and North American systems that lie within two metres of it."""
Point = tuple[int, Any, dict[str, Any]]
"""The number of its feature, its coordinates and its properties."""


def is_json(source: Source) -> bool:
    return bool(re.match(r'\s*((\[\s*)?\{\s*"|\[\s*\[)', _bare(text.beginning(source))))


def table(source: Source[PositionFileKeys], timed: bool) -> tuple[list[str], Iterator[Row]]:
    source.require(source.size, JSON_BYTES, "bytes of JSON")
    try:
        # Numbers stay as they are written, so that an id keeps its digits.
        document = json.loads(_bare("".join(text.chunks(source))), parse_float=str, parse_int=str)
    except (json.JSONDecodeError, RecursionError) as error:
        cause = f"the JSON is cut off or damaged: {getattr(error, 'msg', 'nested too deeply')}"
        raise source.error(cause, getattr(error, "lineno", None)) from None
    if not isinstance(document, dict) or not {"features", "geometry", "coordinates"} & {*document}:
        raise source.error(
            "this is JSON, but not GeoJSON. Save it as a table, such as with "
            "pandas.read_json(FILE).to_csv('out.csv')"
        )
    source.row_word = "feature"
    source.notes.append("GeoJSON")
    with source.parsing("GeoJSON"):
        points = list(_points(source, document, timed))
        names = list(dict.fromkeys(name for *_, properties in points for name in properties))
    source.require(len(names), PROPERTIES, "properties")
    names = [name for name in names if parse_heading(0, name).role not in ("x", "y", "lon", "lat")]
    rows = (
        (number, [*map(_as_text, place), *(_as_text(properties.get(name)) for name in names)])
        for number, place, properties in points
    )
    return [*_axes(source, document), *names], rows


def _bare(content: str) -> str:
    """Without lines of comments or Markdown fences, which are no part of JSON."""
    return re.sub(r"(?m)^[ \t]*(//|```).*", "", content)


def _axes(source: Source[PositionFileKeys], document: dict[str, Any]) -> tuple[str, str]:
    if source.keys.unit not in (None, "deg"):
        return "x", "y"
    if (crs := document.get("crs")) and not DEGREES.search(str(crs)):
        raise source.error(
            "its `crs` is not longitude and latitude. Convert it: "
            "ogr2ogr -t_srs EPSG:4326 out.geojson FILE"
        )
    return "lon", "lat"


def _points(source: Source, document: dict[str, Any], timed: bool) -> Iterator[Point]:
    for number, feature in enumerate(document.get("features", [document]), 1):
        geometry: Any = feature.get("geometry", feature) or {}
        kind, places = geometry.get("type"), geometry.get("coordinates", ())
        properties = dict(feature.get("properties") or {})
        times: Any = properties.pop("coordTimes", None) or properties.pop("times", ())
        is_track = timed and kind == "LineString" and times
        has_id = any(parse_heading(0, name).role == "id" for name in properties)
        if not has_id and (is_track or (kind == "Point" and not timed and "id" in feature)):
            properties["id"] = feature.get("id", str(number))
        if is_track:
            if len(times) != len(places):
                raise source.error(f"{len(places)} positions have {len(times)} times", number)
            for (x, y, *_), time in zip(places, times, strict=True):
                yield number, (x, y), properties | {"time": time}
        elif kind in ("Point", "MultiPoint"):
            for x, y, *_ in [places] if kind == "Point" else places:
                yield number, (x, y), properties
        else:
            wanted = "points with a time, or lines with `coordTimes`" if timed else "points"
            found = f"is a {kind!s:.40}" if kind else "is missing"
            raise source.error(f"the geometry {found}. Export only {wanted}", number)


def _as_text(value: Any) -> str:
    return "" if value is None else str(value).strip()
