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
from tailfast._io.filters import RowFilter, admits, as_key
from tailfast._io.findings import Findings
from tailfast._io.numbers import Numbers
from tailfast._io.options import Options
from tailfast._io.order import RoughTimes
from tailfast._io.selection import listed
from tailfast._io.times import TimeColumn, no_times
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.sketch import Sketch


class Batch(NamedTuple):
    """Neighbouring rows, without those whose value or count is missing or whose weight is 0."""

    values: Floats  # All finite.
    counts: Ints | None = None
    # An Arrow array of strings for each column of `by`, in which a missing key is "".
    keys: tuple[Any, ...] = ()
    # datetime64[ns] in UTC, or float64 for plain numbers. Those that were read unasked may have
    # NaT or NaN, and of several files some may have none, or those of the other type.
    times: NDArray[Any] | None = None
    weights: Floats | None = None  # All finite and positive.
    runs: Any = None  # As one of the keys.
    is_after: Mask | None = None  # Which rows pass `split`.
    failed: Mask | None = None  # None where the format does not tell.
    # The rows that passed the filters and have no value. Their values are NaN, a count that is
    # missing is 0, and a time that cannot be read is NaT or NaN. A batch may hold only these.
    valueless: "Batch | None" = None

    def rows(self, mask: Mask) -> "Batch":
        """Return the rows at which `mask` is true, with the same `valueless`."""
        fields = self._asdict()
        arrays: Any = {
            name: own[mask] for name, own in fields.items() if isinstance(own, np.ndarray)
        }
        runs = None if self.runs is None else kept(self.runs, mask)
        return self._replace(keys=tuple(kept(k, mask) for k in self.keys), runs=runs, **arrays)

    @property
    def has_marks(self) -> bool:
        """Whether the rows say something even without values: a group, a run, a side, a failure."""
        is_parted = bool(self.keys) or self.runs is not None or self.is_after is not None
        return is_parted or (self.failed is not None and bool(self.failed.any()))


class KeyedHistogram(NamedTuple):
    """The histogram of one group, run and side. Those that share all three are added up."""

    key: tuple[str, ...]
    histogram: Histogram
    run: str | None = None
    is_after: bool | None = None


Part: TypeAlias = Batch | Histogram | KeyedHistogram | Sketch


def keyed(
    histogram: Histogram, labels: Mapping[str, str | None], options: Options
) -> Histogram | KeyedHistogram:
    """Give a histogram the group, run and side that `options` ask for. `labels` go by role."""
    if not options.parting:
        return histogram
    return KeyedHistogram(
        tuple(as_key(labels[role]) for role in options.keys),
        histogram,
        None if options.run is None else as_key(labels["run"]),
        options.split and admits(options.split, labels["split"], options),
    )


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
        # The metric and the unit of each group.
        self._kinds: dict[tuple[str, tuple[str, ...]], str] = {}
        time = names.get("time", options.time or "")
        self._times = TimeColumn(time, options, findings, self._units.get(time))
        self._order = RoughTimes(options, self._units.get(names.get("order", "")))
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
        missing, counts, weights = np.isnan(values), None, None
        if "counts" in cells:
            read = self.numbers["counts"].read(cells["counts"], place)
            missing |= np.isnan(read)
            counts = _whole_counts(read, missing, place)
        self._findings.leave_out("missing", np.count_nonzero(missing))
        is_used = ~missing
        if "sample_weight" in cells:
            weights = self.numbers["sample_weight"].read(cells["sample_weight"], place)
            _check_weights(weights, missing, place)
            self._findings.leave_out("weight", np.count_nonzero(is_used & (weights == 0)))
            is_used, missing = is_used & (weights != 0), missing & (weights != 0)
            weights = np.where(weights > 0, weights, 1.0)
        assert self._filter is not None
        batch = Batch(
            values,
            counts,
            keys=tuple(_keys(cells[role]) for role in self._options.keys),
            times=self._order_of(cells),
            weights=weights,
            runs=_keys(cells["run"]) if "run" in cells else None,
            is_after=self._filter.marks(cells, place).get("split"),
        )
        if not is_used.all():
            valueless = batch.rows(missing)._replace(values=np.full(missing.sum(), np.nan))
            batch = batch.rows(is_used)._replace(valueless=valueless if missing.any() else None)
        if "time" in cells:
            batch = self._with_times(batch, as_arrow(cells["time"]), is_used, missing, place)
        self._findings.used += batch.values.size
        return batch

    def _order_of(self, cells: Mapping[str, Cells]) -> NDArray[Any] | None:
        times = self._order.read(cells["order"], cells.get("clock")) if "order" in cells else None
        if times is not None:
            self._findings.time = self._findings.time or self._names["order"]
        return times

    def _with_times(
        self, batch: Batch, cells: Any, is_used: Mask, missing: Mask, place: Place
    ) -> Batch:
        """Add the times that were asked for. Only a row with a value must have one."""
        times = self._times.read(kept(cells, is_used), kept_place(place, is_used))
        if batch.valueless is None:
            return batch._replace(times=times)
        others = self._times.read_where_possible(kept(cells, missing))
        if others is None:
            others = no_times(batch.valueless.values.size, times.dtype)
        times = times if times.size else others[:0]
        return batch._replace(times=times, valueless=batch.valueless._replace(times=others))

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
        parted = list(self._options.keys)
        if "split" in cells and self._names.get("split") == self._names[role]:
            parted.append("split")  # As in comparing two commands of one benchmark.
        keys = [distinct(_keys(cells[own])) for own in parted]
        numbers = np.zeros(len(codes), np.int64)
        for names, own in (*keys, (kinds, codes)):
            _, firsts, numbers = np.unique(numbers * len(names) + own, True, True)
        for row in firsts.tolist():
            key, kind = tuple(names[own[row]] for names, own in keys), kinds[codes[row]]
            if kind and (first := self._kinds.setdefault((role, key), kind)) != kind:
                raise ValueError(self._mixture(role, sorted({first, *kinds} - {""})))
        if not parted and (only := self._kinds.get((role, ()))):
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


def _whole_counts(counts: Floats, is_skipped: Mask, place: Place) -> Ints:
    is_whole = (counts >= 0) & (counts < 2.0**63) & (counts == np.floor(counts))
    if (wrong := ~is_skipped & ~is_whole).any():
        row = int(wrong.argmax())
        raise ValueError(
            f"{place(row)}: a count must be a whole number from 0 to 2**63 - 1, not {counts[row]:g}"
        )
    return np.where(is_whole, counts, 0).astype(np.int64)


def _check_weights(weights: Floats, is_skipped: Mask, place: Place) -> None:
    """Refuse a missing weight too: to skip its row would leave out all that the row stands for."""
    if (wrong := ~is_skipped & ~(weights >= 0)).any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(weights[row]) else f"{weights[row]:g}"
        raise ValueError(
            f"{place(row)}: the sample weight is {found}; each must be a number of at least 0, "
            "and is 1 for a row that is always kept"
        )


def _keys(cells: Cells) -> Any:
    encoded = as_arrow(cells).dictionary_encode(null_encoding="encode")
    return texts(list(map(as_key, encoded.dictionary.to_pylist()))).take(encoded.indices)
