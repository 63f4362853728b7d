"""Reads the dates of one file. Only the whole file can tell whether the day or the month leads."""

import re
from datetime import UTC, datetime

import numpy as np

from scenarios.readers.source import Source
from simulator.arrays import Floats
from simulator.mobility.files import PositionFileKeys

MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    name[:length]: number
    for number, name in enumerate(MONTH_NAMES.split(), 1)
    for length in (3, 4, None)
}
_CLOCK = r"(?:(?:T|,?\s+)(?P<clock>\d.*))?"
IN_FIGURES = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_CLOCK}")
PLAIN_FORMS = [
    re.compile(rf"(?:[A-Za-z]+,? )?{form}{_CLOCK}")
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.?[-/ ](?P<month>[A-Za-z]+)\.?[-/ ](?P<year>\d{4})",
        r"(?P<month>[A-Za-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
CLOCK_PARTS = re.compile(r"(\d\d?)(:[\d:.,]+)\s*([AP]M)?\s*(.*)", re.IGNORECASE)
CLOCK_PATTERNS = [
    f"{clock}{zone}"
    for clock in ("", "%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
    for zone in ("", "%z", " %z", " %Z")
]
DAY_S = 86400
SLOT_S = 4 * DAY_S
"""Until the order is known, each date in figures counts its seconds in a slot of its own."""


class Dates:
    def __init__(self, source: Source[PositionFileKeys]) -> None:
        self._source = source
        self._slots: dict[tuple[int, int, int], tuple[int, str, int]] = {}
        """For each date in figures: its slot, its first cell and that cell's line."""

    def read(self, cell: str, line: int) -> tuple[str, float]:
        """The kind of date in words, and a value that `settle` turns into seconds since 1970."""
        pattern, kind, slot_s = self._source.keys.time_format, "a date", 0
        try:
            if pattern:
                moment = datetime.strptime(cell, pattern)
            elif figures := IN_FIGURES.fullmatch(cell):
                day = int(figures[1]), int(figures[3]), int(figures[4])
                slot = self._slots.setdefault(day, (len(self._slots), cell, line))[0]
                kind, slot_s = "a date with its year last,", slot * SLOT_S + DAY_S
                moment = _moment(1970, 1, 1, figures["clock"])
            else:
                moment = _plain_date(cell)
        except (ValueError, KeyError, re.error):
            cause = f"does not fit time_format = '{pattern}'"
            if not pattern:
                cause = f"is no date like 2024-03-01T10:00:00. {self._ask(cell)}"
            raise self._source.error(f"the time '{cell:.40}' {cause}", line) from None
        if moment.tzinfo:
            return f"{kind} with a time zone", slot_s + moment.timestamp()
        return f"{kind} without a time zone", slot_s + moment.replace(tzinfo=UTC).timestamp()

    def settle(self, *arrays: Floats) -> None:
        """Put dates in figures on the calendar, in place."""
        if not self._slots:
            return
        orders = {
            "day": [_midnight_s(year, second, first) for first, second, year in self._slots],
            "month": [_midnight_s(year, first, second) for first, second, year in self._slots],
        }
        valid = {leading: days for leading, days in orders.items() if not np.isnan(days).any()}
        cells = list(self._slots.values())
        if not valid:
            _, cell, line = cells[max(np.isnan(days).argmax() for days in orders.values())]
            cause = "is no date, or has its day and month in another order than those above"
            raise self._source.error(f"the time '{cell:.40}' {cause}", line)
        if len(valid) == 2 and orders["day"] != orders["month"]:
            _, cell, line = cells[0]
            cause = f"may begin with the day or with the month. {self._ask(cell)}"
            raise self._source.error(f"the time '{cell:.40}' {cause}", line)
        leading, midnights_s = next(iter(valid.items()))
        self._source.notes.append(f"dates begin with the {leading}")
        for values in arrays:
            slots, seconds = np.divmod(values, SLOT_S)
            values[:] = np.array(midnights_s)[slots.astype(int)] + (seconds - DAY_S)

    def _ask(self, cell: str) -> str:
        """Offers only patterns that fit the cell."""
        fitting = []
        if parts := re.match(r"\d+([-/.])\w+\1\d+(T|,? )?", cell):
            for order in ("dmY", "mdY", "dmy", "mdy", "ymd", "dby"):
                date = parts[1].join(f"%{letter}" for letter in order) + (parts[2] or "")
                fitting += [date + clock for clock in CLOCK_PATTERNS if _fits(cell, date + clock)]
        keys = [f'time_format = "{pattern}"' for pattern in fitting or ["..."]]
        return f"To give its pattern for strptime, {self._source.add(*keys)}"


def _plain_date(cell: str) -> datetime:
    """A date that has only one reading."""
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        for form in PLAIN_FORMS:
            if date := form.fullmatch(cell):
                month = date["month"].lower()
                number = int(month) if month.isdigit() else MONTHS[month]
                return _moment(int(date["year"]), number, int(date["day"]), date["clock"])
        return datetime.fromisoformat(re.sub(r" ?UTC$", "Z", cell))


def _moment(year: int, month: int, day: int, clock: str | None) -> datetime:
    parts = CLOCK_PARTS.fullmatch(clock or "0:00")
    if not parts or (parts[3] and not 1 <= int(parts[1]) <= 12):
        raise ValueError(clock)
    hour, rest, half, zone = int(parts[1]), parts[2], parts[3], parts[4]
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    zone = "Z" if zone in ("UTC", "GMT") else zone
    return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{hour:02}{rest}{zone}")


def _midnight_s(year: int, month: int, day: int) -> float:
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan


def _fits(cell: str, pattern: str) -> bool:
    try:
        datetime.strptime(cell, pattern)
    except ValueError:
        return False
    return True
