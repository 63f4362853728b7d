"""Streams an XML file through handlers of its tags, within the limits."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from scenarios.readers import text
from scenarios.readers.source import LINE_CHARACTERS, Source

DEPTH = 32
OTHER_ROOTS = {
    "kml": "KML. Convert it: ogr2ogr out.geojson FILE",
    "osm": "an OpenStreetMap extract. Export the points that you need as GeoJSON",
}


def is_xml(source: Source) -> bool:
    return bool(re.match(r"<[?!]|<[\w-]+(\s+[\w:]+\s*=|>\s*<)", text.beginning(source)))


def is_gpx(source: Source) -> bool:
    return bool(re.search(r"<gpx[\s>]", text.beginning(source)))


class XmlReader:
    """A subclass says what its root is, and what to do when a tag opens and closes."""

    root: str
    expected: str
    """The forms that could stand in the file's place, for a message."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.path: list[str] = []
        """The open tags."""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.StartDoctypeDeclHandler = self._doctype

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def closed(self, tag: str) -> None:
        raise NotImplementedError

    def pieces(self) -> Iterator[None]:
        """Parse the file, with a pause after each piece of it."""
        fed = 0
        try:
            for chunk in text.chunks(self.source):
                if fed - self.parser.CurrentByteIndex > LINE_CHARACTERS:
                    raise self.error(f"a tag is past the limit of {LINE_CHARACTERS:,} characters")
                self.parser.Parse(chunk)
                fed += len(chunk)
                yield
        except expat.ExpatError as error:
            cause = f"the XML is damaged: {expat.ErrorString(error.code)}"
            raise self.source.error(cause, error.lineno) from None
        try:
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the file is cut off before </{self.root}>. Did its program finish?"
            raise self.source.error(cause, error.lineno) from None
        yield

    def error(self, cause: str) -> Exception:
        return self.source.error(cause, self.parser.CurrentLineNumber)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self.path and tag != self.root:
            form = OTHER_ROOTS.get(tag, f"<{tag:.40}>, not {self.expected}")
            raise self.error(f"this is {form}")
        self.path.append(tag)
        if len(self.path) > DEPTH:
            raise self.error(f"tags are nested past the limit of {DEPTH}")
        try:
            self.opened(tag, attributes)
        except KeyError as name:
            raise self.error(f"<{tag}> lacks the attribute {name}") from None

    def _end(self, tag: str) -> None:
        self.closed(tag)
        self.path.pop()

    def _doctype(self, *_: object) -> None:
        raise self.error("a DOCTYPE is refused, because XML entities are not expanded")
