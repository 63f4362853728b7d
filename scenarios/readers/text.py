"""Turns a file's bytes into text and lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator

from scenarios.readers.source import CHUNK, LINE_CHARACTERS, SAMPLES, ZIP, Source

MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
OTHER_FORMS = {
    ZIP: "a zip archive, but no .xlsx or .ods workbook and no .npz. Unpack it",
    b"PAR1": "Parquet, which is read only for positions. Save gains as CSV or with numpy.save",
    b"\0\0\x27\x0a": "a shapefile. Convert it: ogr2ogr -t_srs EPSG:4326 out.geojson FILE",
    b"SQLite format 3": "a GeoPackage or another SQLite database. Export its table as CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it, or use gzip",
    b"7z\xbc\xaf": "packed with 7-Zip. Unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz. Unpack it, or use gzip",
    b"BZh9": "packed with bzip2. Unpack it, or use gzip",
}
# Decoding leaves each byte that is not UTF-8 as a surrogate, which is then read as Windows-1252.
STRAY_BYTE = re.compile("[\udc80-\udcff]")
WINDOWS_1252 = {
    0xDC00 + byte: letter
    for byte in range(128, 256)
    if (letter := bytes([byte]).decode("cp1252", "ignore"))
}


def beginning(source: Source) -> str:
    """The first text of a file, good enough to tell its form."""
    return source.head.decode(_encoding(source), "replace").lstrip("\ufeff \t\r\n")


def chunks(source: Source) -> Iterator[str]:
    """The text in pieces, with every line end as a line feed."""
    for magic, form in OTHER_FORMS.items():
        if source.head.startswith(magic):
            raise source.error(f"this is {form}")
    encoding = _encoding(source)
    mend = encoding == "utf-8" and not source.keys.encoding
    way_out = source.add('encoding = "..."')
    line, warned = 1, False
    with source.open() as file:
        text = io.TextIOWrapper(file, encoding, "surrogateescape")
        try:
            chunk = text.read(CHUNK).lstrip("\ufeff")
            while chunk:
                if "\0" in chunk:
                    raise source.error("this is not text, or it is damaged: it holds zero bytes")
                if not chunk.isascii() and (stray := STRAY_BYTE.search(chunk)):
                    stray_line = line + chunk.count("\n", 0, stray.start())
                    chunk = chunk.translate(WINDOWS_1252)
                    if not mend or STRAY_BYTE.search(chunk):
                        raise source.error(f"the text is not {encoding}: {way_out}", stray_line)
                    if not warned:
                        doubt = f"read as Windows-1252. If the encoding is another, {way_out}"
                        source.warn(doubt, stray_line)
                        warned = True
                yield chunk
                line += chunk.count("\n")
                chunk = text.read(CHUNK)
        except UnicodeError:
            raise source.error(f"the text is cut off, or it is not {encoding}") from None


def lines(source: Source) -> Iterator[str]:
    """Each line with its line feed, which only the last may lack."""
    source.require(source.line_feeds, SAMPLES, "lines")
    count, rest = 0, ""
    for chunk in chunks(source):
        *whole, rest = (rest + chunk).split("\n")
        # A chunk is shorter than the limit, so only a line that began before it can be too long.
        if len(whole[0] if whole else rest) > LINE_CHARACTERS:
            cause = f"the line is past the limit of {LINE_CHARACTERS:,} characters"
            raise source.error(cause, count + 1)
        count += len(whole)
        source.require(count, SAMPLES, "lines")
        for line in whole:
            yield line + "\n"
    if rest:
        yield rest


def _encoding(source: Source) -> str:
    head = source.head
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    if source.keys.encoding:
        return source.keys.encoding
    if re.match(rb"(?:[^\0]\0){4}", head):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){4}", head):
        return "utf-16-be"
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", head)
    if declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
        try:
            "text".encode(encoding)
        except (LookupError, ValueError):
            raise source.error(f"unknown encoding '{encoding}'", 1) from None
        return encoding
    return "utf-8"
