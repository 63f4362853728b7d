"""Fits text and legends into the room that there is. Lengths are in inches."""

import functools
import math
import re
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedFormatter, FixedLocator

from analysis.plots.style import figure_of

_SPACING = {"handlelength": 2.4, "handletextpad": 0.5, "columnspacing": 1.2, "borderpad": 0.2}
"""Of a legend, in font sizes."""
LINE_SPACING = 1.05
_HINTING = 1.04
"""Text on a raster may be this much wider than its outline."""


@functools.lru_cache(maxsize=4096)
def width_of(text: str, font: FontProperties) -> float:
    lines = text.replace(r"\$", "$").split("\n")
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return _HINTING * max(widths) / 72


def wrapped(text: str, font: FontProperties, room: float) -> str:
    """In as few lines as fit the room: broken at commas, or else evenly. A formula stays whole."""
    font = font.copy()  # as a key of the cache, it must never change
    if re.search(r"(?<!\\)\$", text) or width_of(text, font) <= room:
        return text
    if "\n" in text:
        return "\n".join(wrapped(line, font, room) for line in text.split("\n"))
    words = [piece for word in re.findall(r"\S+ *", text) for piece in _pieces(word, font, room)]
    lines = _filled(words, font, room)
    phrases = _filled(re.split(r"(?<=[,:] )", text), font, room)
    if len(phrases) == len(lines) and width_of("\n".join(phrases), font) <= room:
        return "\n".join(phrases)
    for part in (0.6, 0.7, 0.8, 0.9):
        if len(narrower := _filled(words, font, part * room)) == len(lines):
            return "\n".join(narrower)
    return "\n".join(lines)


def _pieces(word: str, font: FontProperties, room: float) -> list[str]:
    """A word that is too long by itself may break after any character."""
    return [word] if width_of(word.rstrip(), font) <= room else re.findall(r"\\\$ *|. *", word)


def _filled(words: list[str], font: FontProperties, room: float) -> list[str]:
    lines = words[:1]
    for word in words[1:]:
        if width_of((lines[-1] + word).rstrip(), font) <= room:
            lines[-1] += word
        else:
            lines.append(word)
    return [line.rstrip() for line in lines]


def wrap(text: Text, room: float) -> None:
    _write(text, wrapped(text.get_text(), text.get_fontproperties(), room))


def _write(text: Text, content: str) -> None:
    text.set_text(content)
    if "\n" in content:  # with a spacing, a single line's height would depend on its letters
        text.set_linespacing(LINE_SPACING)


def size_of(ax: Axes) -> tuple[float, float]:
    """Of the room that the layout gives the axes, which a fixed aspect may not fill."""
    box, (width, height) = ax.get_position(original=True), figure_of(ax).get_size_inches()
    return box.width * width, box.height * height


def wrap_labels(ax: Axes, width: float, height: float) -> None:
    """So that none is longer than the side along which it runs."""
    for text, room in ((ax.title, width), (ax.xaxis.label, width), (ax.yaxis.label, height)):
        wrap(text, max(room, 0.7))


def labelled_lines(axes: Iterable[Axes]) -> list[Line2D]:
    """The lines that belong in a legend, each look and label once."""
    lines = {
        (line.get_label(), str(line.get_color()), line.get_marker()): line
        for ax in axes
        for line in ax.lines
        if not str(line.get_label()).startswith("_child")
    }
    return list(lines.values())


def legend(ax: Axes, lines: list[Line2D], font: FontProperties, room: float, **at: Any) -> Legend:
    """A legend in as few rows as fit the room."""
    handle, pad, gap, border = (size * font.get_size() / 72 for size in _SPACING.values())
    room -= 2 * border
    labels = [wrapped(str(line.get_label()), font, room - handle - pad) for line in lines]
    widths = [handle + pad + width_of(label, font.copy()) for label in labels]
    columns = next(
        (
            count
            for count in (math.ceil(len(lines) / rows) for rows in range(1, len(lines)))
            if _columns_width(widths, count) + gap * (count - 1) <= room
        ),
        1,
    )
    options = {**_SPACING, "labelspacing": 0.25, "borderaxespad": 0, "frameon": False, **at}
    # Some versions of matplotlib leave out a label that starts with an underscore.
    box = ax.legend(lines, ["-"] * len(lines), ncols=columns, prop=font, **options)
    for text, label in zip(box.get_texts(), labels, strict=True):
        _write(text, label)
    return box


def _columns_width(widths: list[float], count: int) -> float:
    """A legend fills its columns one by one, and the first ones take what is left over."""
    rows, longer = divmod(len(widths), count)
    starts = [column * rows + min(column, longer) for column in range(count + 1)]
    return sum(max(widths[starts[column] : starts[column + 1]]) for column in range(count))


def slant_crowded_names(ax: Axes) -> None:
    """Names along the x axis are wrapped, or else turned, where they would run into each other."""
    if not isinstance(ax.xaxis.get_major_locator(), Names) or not ax.get_xticklabels():
        return
    labels = ax.get_xticklabels()
    font, room = labels[0].get_fontproperties().copy(), 0.92 * size_of(ax)[0] / len(labels)
    names = ax.xaxis.get_major_locator().names  # type: ignore[attr-defined]
    upright = all(width_of(word, font) <= room for name in names for word in name.split())
    texts = [wrapped(name, font, room if upright else 1.1) for name in names]
    ax.xaxis.set_major_formatter(FixedFormatter(texts))
    ax.tick_params("x", labelrotation=0 if upright else 90)


class Names(FixedLocator):
    """Ticks at 0, 1, 2 and so on, which stand for these names."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(range(len(names)))
        self.names = names
