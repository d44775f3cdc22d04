"""What a metric's name says: its unit and, for a recording rule, what was done to the counts.

By Prometheus's convention a rule is named level:metric:operations, as job:rtt_bucket:rate5m is.
"""

import re
from typing import NamedTuple

from tailfast._base.durations import NANOSECONDS
from tailfast._io.parsing import notation

_SIZES = {"bytes": "bytes", "By": "bytes"}
_FUNCTION = r"(?<![a-z])(i?rate|increase)"
_WINDOW = re.compile(r"(?<![a-zA-Z\d])(?:i?rate|increase)?((?:\d{1,9}(?:ms|[smhdw]))+)(?![a-z])")


class Rule(NamedTuple):
    """The function of running totals that a metric records."""

    function: str  # "rate", "irate" or "increase".
    seconds: float | None  # The time over which it is taken.


def unit_of(stated: str | None, name: str) -> str | None:
    """Return the unit that a metric declares, or else the one that ends its name."""
    if stated:
        return _SIZES.get(stated) or notation.unit_named(stated)
    ends = [_parts(name)[0], *[name] * (rule_of(name) is None)]  # Not the s of rate30s.
    units = (_SIZES.get(end.rpartition("_")[2]) or notation.unit_in_name(end) for end in ends)
    return next(filter(None, units), None)


def rule_of(name: str) -> Rule | None:
    """Return the rate or the increase that `name` stands for, if it says so."""
    # Elsewhere than in the operations, "rate" may be what is measured; "rate5m" is not.
    if found := re.search(rf"{_FUNCTION}(?![a-z])", operations := _parts(name)[1]):
        window = _WINDOW.search(operations, found.start()) or _WINDOW.search(operations)
    elif found := re.search(rf"{_FUNCTION}_?\d+(?:ms|[smhdw])(?![a-z])", name):
        window = _WINDOW.search(name, found.start())
    else:
        return None
    terms = re.findall(r"(\d+)(\D+)", window[1] if window else "")
    nanoseconds = sum(int(n) * NANOSECONDS["min" if unit == "m" else unit] for n, unit in terms)
    return Rule(found[1], nanoseconds / 1e9 or None)


def _parts(name: str) -> tuple[str, str]:
    """Return the name up to the end of its metric, and the operations."""
    metric, bucket, rest = name.rpartition("_bucket")
    if bucket and (not rest or ":" in rest):
        return metric, rest
    metric, _, operations = name.rpartition(":")
    return (metric, operations) if ":" in metric else (name, "")
