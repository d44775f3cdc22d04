"""How each format begins. These stand apart, so that only a file's own reader is imported."""

import re

from tailfast._io.streams.text import opening_comments, plain_lines

ZIP = b"PK\x03\x04"
PARQUET, ARROW_FILE, ARROW_STREAM, NPY = b"PAR1", b"ARROW1\0\0", b"\xff\xff\xff\xff", b"\x93NUMPY"

# Regular expressions, which are searched for in the first lines.
HGRM = (
    r'(?im)^[ \t\xa0"]*Value(?: ?\((?P<unit>\w+)\))?'
    r'[ \t\xa0",;]+Percentile[ \t\xa0",;]+TotalCount\b'
)
HLOG = r"(?m)^#\[Histogram log format|\d[, ]D?HIST[A-Za-z0-9+/]{20}"
CYCLICTEST = r"(?m)^# Histogram *\n+\d{6,}[ \t]+\d{6,}(?:[ \t]+\d{6,})* *$"
PROMETHEUS = (
    r'(?m)^# TYPE (?:\S+|".*") [a-z]+ *$'
    r'|^(?:[\w:]+_bucket(?::[\w:]*)? ?|\w*:[\w:]+)?\{(?:.{0,2000}?[, ])?(?:le|vmrange)="'
    r'|^[\w:]+\{(?:.{0,2000}?[, ])?quantile="[\d.]+"'
)

_SCALAR = rb'(?:-?\d[\d.eE+-]*|null|NaN|-?Infinity|"[^"]*")'
_BLANK = rb"(?:\s|(?://|#).*\n|/\*.*?\*/)*+"
_JSON_START = rb'\s*(?:\{_(?:\}|"[^"]*"\s*:)|\[_(?:\{|\[\s*S|S\s*(?:,|\]\s*\Z)))'.replace(
    b"_", _BLANK
).replace(b"S", _SCALAR)
_LOG_LINE = rb"\s*\[\d+,\d+\w*\][ \t]*[\w\[]"  # An uptime with a decimal comma.


def is_json(start: bytes) -> bool:
    """Whether the first block of a text, past any comments, begins an object or an array."""
    if b"{" not in start and b"[" not in start:
        return False
    start = plain_lines(start)
    start = start[opening_comments(start) :]
    return bool(re.match(_JSON_START, start)) and not re.match(_LOG_LINE, start)
