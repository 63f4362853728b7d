"""Reads SUMO's floating-car data as XML, in a stream."""

import re

from scenarios.readers.headings import KINDS
from scenarios.readers.markup import XmlReader
from scenarios.readers.numbers import Numbers
from scenarios.readers.points import Points
from scenarios.readers.source import SAMPLES, Source
from scenarios.readers.times import Times
from simulator.mobility.files import PositionFileKeys

TRUE = "true|1|yes|on|x"
GEO_OPTION = re.compile(rf"""<fcd-output\.geo\s+value=["']({TRUE})["']""", re.IGNORECASE)


def read_sumo_xml(source: Source[PositionFileKeys]) -> Points:
    """Every vehicle, person and container, with seconds from the first sample."""
    return _FcdReader(source).read()


class _FcdReader(XmlReader):
    """SUMO copies its options into a comment or <metadata>. Only they say that x is a longitude."""

    root = "fcd-export"
    expected = "GPX or the <fcd-export> of SUMO's --fcd-output"

    def __init__(self, source: Source[PositionFileKeys]) -> None:
        super().__init__(source)
        self._points = Points(source)
        self._points.from_sumo = True
        self._numbers = Numbers(source)
        self._times = Times(source, self._numbers, unit_s=1.0)
        self._time: float | None = None
        self.parser.CommentHandler = self._comment

    def read(self) -> Points:
        self.source.notes.append("SUMO's XML")
        for _ in self.pieces():
            self.source.require(len(self._points.steps), SAMPLES, "time steps")
        if not self._points:
            raise self.source.error("no <timestep> holds a vehicle or a person")
        self._times.finish(self._points)
        return self._points

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        line = self.parser.CurrentLineNumber
        if tag in KINDS:
            if self._time is None:
                raise self.error(f"<{tag}> stands outside a <timestep>")
            x = self._numbers.read(attributes["x"], "x", line)
            y = self._numbers.read(attributes["y"], "y", line)
            self._points.add(attributes["id"], x, y, self._time, line, tag)
        elif tag == "timestep":
            self._time = self._times.read(attributes["time"].strip(), line)
            self._points.steps.append(self._time)
        elif tag == "fcd-output.geo" and re.fullmatch(TRUE, attributes["value"].lower()):
            self._take_as_degrees()

    def closed(self, tag: str) -> None:
        if tag == "timestep":
            self._time = None

    def _comment(self, comment: str) -> None:
        if GEO_OPTION.search(comment):
            self._take_as_degrees()

    def _take_as_degrees(self) -> None:
        self._points.unit, self._points.unit_is_guess = "deg", True
