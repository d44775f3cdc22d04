"""nginx's timers in an access log, where they have no names and may stand in any order."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow.compute as pc

from tailfast._base.types import Floats
from tailfast._io.arrow.cells import as_floats, as_mask, filtered, floats
from tailfast._io.arrow.strings import last_bytes, lengths
from tailfast._io.formats.logs.patterns import Found, Pattern
from tailfast._io.tools.logs import FROM_FIRST_TIMER, SECONDS

_QUOTATION = r'"([\d.,: -]*)"|"(?:[^"\\]|\\.)*"'
_CLOCK_TICK = 0.0045  # Seconds by which nginx's coarse clock can make a part exceed the whole.
_NOISE = 0.001  # The same, on average.
_NEARLY_ALL = 0.95
_MOST = 16  # Timers of a line.


class Timers(Pattern):
    """Takes the largest timer of a line for `request_time`, and its last for `upstream_time`.

    The times of several tries, as in ``0.100, 0.012``, are one timer: their sum. But if nearly all
    lines of the `sample` have such a list, its commas only part the fields.
    """

    def __init__(self, sample: Any) -> None:
        super().__init__(FROM_FIRST_TIMER)
        texts = super().extract(sample, ["timers"])[1]["timers"]
        listed = as_mask(pc.match_substring_regex(texts, r"^.[\d.]+, [\d-]")).sum()
        self._has_lists = bool(listed <= _NEARLY_ALL * (len(texts) - texts.null_count))
        self._sample = self._table(sample)

    @property
    def are_plain(self) -> bool:
        """Whether the sample's first timer is the request's, and commas only list tries."""
        return self._has_lists and _is_largest(self._sample[:, 0], self._sample)

    @property
    def count(self) -> int:
        """The most timers that a line of the sample has."""
        return int(np.count_nonzero(~np.isnan(self._sample).all(axis=0)))

    @property
    def end_in_upstream(self) -> bool:
        """Whether the first timer of the sample is the request's, and the last the next largest."""
        others = self._sample[:, 1:]
        return _is_largest(self._sample[:, 0], self._sample) and _is_largest(_last(others), others)

    def extract(self, lines: Any, names: Collection[str]) -> Found:
        """Return which lines have a timer, and those two columns in seconds."""
        table = self._table(lines)
        columns = {"request_time": np.fmax.reduce(table, 1), "upstream_time": _last(table[:, 1:])}
        return ~np.isnan(table[:, 0]), {name: floats(columns[name]) for name in names}

    def _table(self, lines: Any) -> Floats:
        """Return a row of timers for each line, filled up with NaN."""
        found, cells = super().extract(lines, ["timers"])
        text = filtered(cells["timers"], found)
        if as_mask(pc.match_substring(text, '"')).any():
            text = pc.replace_substring_regex(text, _QUOTATION, r" \1 ")
        for old, new in (" : ", ", "), ("|", " "):
            text = pc.replace_substring(text, old, new)
        parted = pc.ascii_split_whitespace(text)
        words = parted.flatten()
        rows = np.repeat(np.flatnonzero(found), lengths(parted))
        bare = pc.ascii_trim(words, "[],")
        is_timer = as_mask(pc.match_substring_regex(bare, f"^{SECONDS}$"))
        goes_on = (last_bytes(words) == ord(","))[:-1] & (rows[1:] == rows[:-1]) & self._has_lists
        fields = np.cumsum(np.append(True, ~goes_on))[: rows.size][is_timer]
        starts = np.flatnonzero(np.diff(fields, prepend=0))
        if not starts.size:
            return np.full((len(lines), 2), np.nan)
        sums = np.add.reduceat(as_floats(filtered(bare, is_timer)), starts).round(3)
        rows = rows[is_timer][starts]
        places = np.minimum(np.arange(rows.size) - np.searchsorted(rows, rows), _MOST - 1)
        table = np.full((len(lines), max(places.max() + 1, 2)), np.nan)
        table[rows, places] = sums
        return table


def _last(table: Floats) -> Floats:
    places = np.maximum(np.count_nonzero(~np.isnan(table), axis=1) - 1, 0)
    return np.asarray(table[np.arange(len(table)), places])


def _is_largest(timer: Floats, table: Floats) -> bool:
    excess = np.nan_to_num(np.fmax.reduce(table, 1) - timer)
    return bool(excess.max(initial=0) <= _CLOCK_TICK and excess.sum() <= _NOISE * excess.size)
