"""The cells of any table, as batches of numbers."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._io import spelling
from tailfast._io.cells import (
    Cells,
    Mask,
    Place,
    as_arrow,
    distinct,
    kept,
    kept_place,
    repeated,
    texts,
)
from tailfast._io.filters import RowFilter, as_key
from tailfast._io.findings import Findings
from tailfast._io.numbers import Numbers
from tailfast._io.options import Options
from tailfast._io.selection import listed
from tailfast._io.times import TimeColumn
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.sketch import Sketch


class Batch(NamedTuple):
    """Neighbouring rows, without those whose value or count is missing or whose weight is 0."""

    values: Floats  # All finite.
    counts: Ints | None = None
    keys: Any = None  # An Arrow array of strings, in which a missing key is "".
    times: NDArray[Any] | None = None  # datetime64[ns] in UTC, or float64 for plain numbers.
    weights: Floats | None = None  # All finite and positive.


class KeyedHistogram(NamedTuple):
    """The histogram of one group of `by`. Those that share a key are added up."""

    key: str
    histogram: Histogram


Part: TypeAlias = Batch | Histogram | KeyedHistogram | Sketch


class Batcher:
    """Turns the chosen columns of one file into batches.

    `names` has the column of each role that `select` chose, and `units` the unit that the format
    fixes for any column or metric. The roles in `numbers` may come as numbers, and all as text.
    """

    def __init__(
        self,
        names: Mapping[str, str],
        options: Options,
        findings: Findings,
        units: Mapping[str, str] | None = None,
    ) -> None:
        self._names, self._options, self._findings = names, options, findings
        self._units = units or {}
        values = Numbers(names["column"], options, findings, self._units.get(names["column"]))
        self.numbers = {"column": values}
        for role, noun in ("counts", "value"), ("sample_weight", "sample weight"):
            if role in names:
                self.numbers[role] = Numbers(names[role], options, Findings(), noun=noun)
        self._filter: RowFilter | None = None
        self._kinds: dict[tuple[str, str], str] = {}  # The metric and the unit of each group.
        time = names.get("time", options.time or "")
        self._times = TimeColumn(time, options, findings, self._units.get(time))
        findings.column = findings.column or names["column"]
        if "metric" in names and options.metric is not None:
            findings.name_metric(options.metric)
            if options.metric in self._units:
                values.state_unit(self._units[options.metric])

    def batch(self, cells: Mapping[str, Cells], place: Place) -> Batch:
        """Convert the cells of each role, and count the rows that are used and left out."""
        cells, place = self._filtered(cells, place)
        for role in "metric", "unit":
            if role in cells:
                self._check_one_kind(role, cells)
        values = self.numbers["column"].read(cells["column"], place)
        missing, counts = np.isnan(values), None
        if "counts" in cells:
            counts = self.numbers["counts"].read(cells["counts"], place)
            missing |= np.isnan(counts)
            _check_counts(counts, missing, place)
        self._findings.leave_out("missing", np.count_nonzero(missing))
        weights = None
        if "sample_weight" in cells:
            weights = self.numbers["sample_weight"].read(cells["sample_weight"], place)
            _check_weights(weights, missing, place)
            self._findings.leave_out("weight", np.count_nonzero(~missing & (weights == 0)))
            missing |= weights == 0
        used = np.flatnonzero(~missing) if missing.any() else slice(None)
        keys = times = None
        if "by" in cells:
            keys = _keys(kept(as_arrow(cells["by"]), ~missing))
        if "time" in cells:
            times = self._times.read(
                kept(as_arrow(cells["time"]), ~missing), kept_place(place, ~missing)
            )
        whole = None if counts is None else counts[used].astype(np.int64)
        batch = Batch(values[used], whole, keys, times, None if weights is None else weights[used])
        self._findings.used += batch.values.size
        return batch

    def accepts(self, cells: Mapping[str, Cells]) -> bool:
        """Whether `batch` would take these cells. Nothing is counted."""
        try:
            copy.deepcopy(self).batch(cells, str)
        except ValueError:
            return False
        return True

    def _filtered(
        self, cells: Mapping[str, Cells], place: Place
    ) -> tuple[Mapping[str, Cells], Place]:
        """Add the constant columns, and keep the rows that pass every condition."""
        size, constants = len(cells["column"]), self._options.constant_cells
        cells = {**cells, **{role: repeated(text, size) for role, text in constants.items()}}
        if self._filter is None:  # By now the format has told the numbers what it knows of them.
            self._filter = RowFilter(
                self._names, self.numbers["column"], self._options, self._findings, self._units
            )
        if (mask := self._filter.passes(cells, place)) is None:
            return cells, place
        return {role: kept(own, mask) for role, own in cells.items()}, kept_place(place, mask)

    def _check_one_kind(self, role: str, cells: Mapping[str, Cells]) -> None:
        """Refuse a sample, or a group, whose rows name several metrics or several units."""
        found, codes = distinct(cells[role])
        kinds = [as_key(cell) for cell in found]
        if role == "unit":
            kinds = [spelling.unit_named(kind) or "" for kind in kinds]
        keys, key_codes = distinct(cells["by"]) if "by" in cells else ([""], 0 * codes)
        for pair in np.unique(key_codes.astype(np.int64) * len(kinds) + codes).tolist():
            key, kind = as_key(keys[pair // len(kinds)]), kinds[pair % len(kinds)]
            if kind and (first := self._kinds.setdefault((role, key), kind)) != kind:
                raise ValueError(self._mixture(role, sorted({first, *kinds} - {""})))
        if "by" not in cells and (only := self._kinds.get((role, ""))):
            if role == "metric":
                self._findings.name_metric(only)
                if only in self._units:
                    self.numbers["column"].state_unit(self._units[only])
            else:
                self.numbers["column"].state_unit(only)

    def _mixture(self, role: str, kinds: list[str]) -> str:
        spell, name = self._options.spell, self._names[role]
        if role == "metric":
            each = f", or fit each with {spell('by', name)}" * self._options.are_flags
            return (
                f"the rows hold several metrics; choose one with {spell('metric')}{each}; "
                f"the metrics are: {listed(kinds)}"
            )
        return (
            f"the values are in several units ({listed(kinds)}), which stand in a column of their "
            f"own; choose one, as in {spell('where', f'{name}={kinds[0]}')}, or join durations "
            "up, as in 12ms"
        )


def _check_counts(counts: Floats, is_skipped: Mask, place: Place) -> None:
    wrong = ~is_skipped & ((counts < 0) | (counts >= 2.0**63) | (counts != np.floor(counts)))
    if wrong.any():
        row = int(wrong.argmax())
        raise ValueError(
            f"{place(row)}: a count must be a whole number from 0 to 2**63 - 1, not {counts[row]:g}"
        )


def _check_weights(weights: Floats, is_skipped: Mask, place: Place) -> None:
    """Refuse a missing weight too: to skip its row would leave out all that the row stands for."""
    if (wrong := ~is_skipped & ~(weights >= 0)).any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(weights[row]) else f"{weights[row]:g}"
        raise ValueError(
            f"{place(row)}: the sample weight is {found}; each must be a number of at least 0, "
            "and is 1 for a row that is always kept"
        )


def _keys(cells: Any) -> Any:
    encoded = cells.dictionary_encode(null_encoding="encode")
    return texts(list(map(as_key, encoded.dictionary.to_pylist()))).take(encoded.indices)
