"""The one grammar of durations: numbers with units, one after another, as in ``1h30min``."""

import re

_SECOND = 10**9
NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": _SECOND, "min": 60 * _SECOND}
NANOSECONDS |= {"h": 3600 * _SECOND, "d": 86_400 * _SECOND, "w": 604_800 * _SECOND}
# The units of measured values. In a file, "3d" and a column "heat_w" are seldom durations.
SHORT_UNITS = tuple(NANOSECONDS)[:-2]

_NAMES = {
    "ns": "ns nsec nanos nanoseconds",
    "us": "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s usec micros microseconds",
    "ms": "ms msec msecs millis milliseconds",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d D day days",
    "w": "w W week weeks",
}
UNITS = {name: unit for unit, names in _NAMES.items() for name in names.split()}
_TERM = re.compile(r"([\d.,' ]+(?:[eE][+-]?\d+)?) ?([^\W\d]+) ?")


def terms(text: str) -> list[tuple[str, str]]:
    """Return each term's number, as it is written, and unit; or none if `text` is no duration."""
    found, position = [], 0
    while (term := _TERM.match(text, position)) and term[2] in UNITS:
        found.append((term[1].rstrip(), UNITS[term[2]]))
        position = term.end()
    return found if position == len(text) else []
