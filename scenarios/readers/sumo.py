"""Reads SUMO's floating-car data as XML, in a stream."""

import re
from xml.parsers import expat

from scenarios.readers import text
from scenarios.readers.headings import KINDS
from scenarios.readers.numbers import Numbers
from scenarios.readers.points import Points
from scenarios.readers.source import LINE_CHARACTERS, Source
from scenarios.readers.times import Times
from simulator.mobility.files import PositionFileKeys

DEPTH = 32
GEO_OPTION = re.compile(r"""<fcd-output\.geo\s+value=["'](true|1|yes|on|x)["']""", re.IGNORECASE)


def read_sumo_xml(source: Source[PositionFileKeys]) -> Points:
    """Every vehicle, person and container, with seconds from the first sample."""
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source[PositionFileKeys]) -> None:
        self._source = source
        self._points = Points(source)
        self._numbers = Numbers(source)
        self._times = Times(source, self._numbers, unit_s=1.0)
        self._time: float | None = None
        self._depth = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._open
        self._parser.EndElementHandler = self._close
        self._parser.CommentHandler = self._comment
        self._parser.StartDoctypeDeclHandler = self._doctype

    def read(self) -> Points:
        fed = 0
        try:
            for chunk in text.chunks(self._source):
                if fed - self._parser.CurrentByteIndex > LINE_CHARACTERS:
                    raise self._error(f"a tag is past the limit of {LINE_CHARACTERS:,} characters")
                self._parser.Parse(chunk)
                fed += len(chunk)
        except expat.ExpatError as error:
            cause = f"the XML is damaged: {expat.ErrorString(error.code)}"
            raise self._source.error(cause, error.lineno) from None
        try:
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = "the file is cut off before </fcd-export>. Did SUMO finish?"
            raise self._source.error(cause, error.lineno) from None
        if not self._points:
            raise self._source.error("no <timestep> holds a vehicle or a person")
        self._points.values[:] = self._times.from_zero(self._points.values)
        return self._points

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._parser.CurrentLineNumber
        self._depth += 1
        if self._depth == 1 and tag != "fcd-export":
            raise self._error(f"this is <{tag:.40}>, not the <fcd-export> of SUMO's --fcd-output")
        if self._depth > DEPTH:
            raise self._error(f"tags are nested past the limit of {DEPTH}")
        try:
            if tag in KINDS:
                if self._time is None:
                    raise self._error(f"<{tag}> stands outside a <timestep>")
                x = self._numbers.read(attributes["x"], "x", line)
                y = self._numbers.read(attributes["y"], "y", line)
                self._points.add(attributes["id"], x, y, self._time, line, tag)
            elif tag == "timestep":
                self._time = self._times.read(attributes["time"].strip(), line)
        except KeyError as name:
            raise self._error(f"<{tag}> lacks the attribute {name}") from None

    def _close(self, tag: str) -> None:
        self._depth -= 1
        if tag == "timestep":
            self._time = None

    def _comment(self, comment: str) -> None:
        """SUMO copies its options into a comment, and says nowhere else that x is a longitude."""
        if GEO_OPTION.search(comment):
            self._points.unit = "deg"

    def _doctype(self, *_: object) -> None:
        raise self._error("a DOCTYPE is refused, because XML entities are not expanded")

    def _error(self, cause: str) -> Exception:
        return self._source.error(cause, self._parser.CurrentLineNumber)
