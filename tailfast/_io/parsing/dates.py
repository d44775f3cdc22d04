"""Parse one cell as a date and a time of day, in the forms that people and programs write."""

import datetime
import functools
import re

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name: number for number, month in enumerate(_MONTHS.split(), 1) for name in (month, month[:3])
} | {"sept": 9}
_WEEKDAY = r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLOCK = r"(?:(?:,? | @ | at |[:T])(?P<clock>\d.*))?"
_MONTH, _DAY, _YEAR = r"(?P<month>[a-zA-Z]+)", r"(?P<day>\d\d?)", r"(?P<year>\d{4})"
_IN_ONE_ORDER = [
    _WEEKDAY + form
    for form in (
        rf"{_YEAR}[/.-](?P<month>\d\d?)[/.-]{_DAY}{_CLOCK}",
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}{_CLOCK}",
        rf"{_DAY}[ /-]{_MONTH}[ /-]{_YEAR}{_CLOCK}",
        rf"{_MONTH} {_DAY}(?:st|nd|rd|th)?,? {_YEAR}{_CLOCK}",
        rf"{_MONTH} {_DAY} (?P<clock>\d.*) {_YEAR}",  # As ctime and date print it.
    )
]
_IN_EITHER_ORDER = rf"{_WEEKDAY}(?P<month>\d\d?)[/-]{_DAY}[/-]{_YEAR}{_CLOCK}"
_CLOCK_PARTS = (
    r"(?P<hour>\d\d?)(?P<rest>(?::\d\d){0,2}(?:[.,]\d+)?)(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?"
    r"(?: ?(?:GMT|UTC)?(?P<offset>[+-]\d\d(?::?\d\d)?)(?: [A-Z]+| [+-]\d+)?| ?(?P<zone>[A-Z]+))?"
    r"(?: m=[+-][\d.]+| \(.*\)|\[.*\])?"  # What Go, JavaScript and Java add.
)
# Hours east of Greenwich. CST, IST and BST are left out, as each names several zones.
_ZONES = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_YEARS = range(1678, 2262)  # The range of datetime64[ns].
_LONGEST = 100
_LEAP_YEAR = 2000

_compiled = functools.cache(re.compile)  # At their first use, for most files need none.


def in_both_orders(text: str) -> tuple[datetime.datetime | None, datetime.datetime | None]:
    """Read a tidy cell in UTC: with the month first and with the day first, where it may be either.

    A reading that is no date is None.
    """
    if len(text) > _LONGEST:
        return None, None
    text = " ".join((text[1:-1] if text[:1] + text[-1:] == "[]" else text).split())
    if parts := _compiled(_IN_EITHER_ORDER).fullmatch(text):
        year, first, second, clock = parts.group("year", "month", "day", "clock")
        return _from_parts(year, first, second, clock), _from_parts(year, second, first, clock)
    date = _from_iso(text)
    matches = (_compiled(form).fullmatch(text) for form in _IN_ONE_ORDER)
    if not date and (parts := next(filter(None, matches), None)):
        date = _from_parts(*parts.group("year", "month", "day", "clock"))
    return date, date


def as_formatted(text: str, time_format: str) -> datetime.datetime | None:
    """Read a tidy cell in UTC by a format of strptime, which may also be ``%s``."""
    if "%f" in time_format:
        text = re.sub(r"([.,]\d{6})\d+", r"\1", text)
    if not re.search("%[YyGcx]", time_format) and time_format != "%s":
        text, time_format = f"{_LEAP_YEAR} {text}", f"%Y {time_format}"
    try:
        if time_format == "%s":
            return _in_utc(datetime.datetime.fromtimestamp(float(text), datetime.UTC))
        return _in_utc(datetime.datetime.strptime(text, time_format))
    except (ValueError, OverflowError, OSError, re.error):
        return None


def _from_parts(year: str, month: str, day: str, clock: str | None) -> datetime.datetime | None:
    number = _MONTH_NUMBERS.get(month.lower(), month)
    return _from_iso(f"{year}-{number:0>2}-{day:0>2}T{_iso_clock(clock or '00')}")


def _iso_clock(clock: str) -> str:
    """Rewrite a time of day as ISO 8601 has it, or leave it as it is."""
    parts = _compiled(_CLOCK_PARTS).fullmatch(clock)
    if not parts or (parts["zone"] or "Z") not in _ZONES:
        return clock
    hour = int(parts["hour"])
    if parts["half"]:
        if not 1 <= hour <= 12:
            return clock
        hour = hour % 12 + 12 * (parts["half"] in "Pp")
    offset = parts["offset"] or f"{_ZONES[parts['zone'] or 'Z']:+03}"
    return f"{hour:02}{parts['rest']}{offset}"


def _from_iso(text: str) -> datetime.datetime | None:
    try:
        return _in_utc(datetime.datetime.fromisoformat(text))
    except ValueError:
        return None


def _in_utc(date: datetime.datetime) -> datetime.datetime | None:
    if date.year not in _YEARS:
        return None
    return date.replace(tzinfo=None) - (date.utcoffset() or datetime.timedelta())
