"""Turn the cells of any table into batches of values, with their keys, times and failures."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats, Ints
from tailfast._io.arrow.cells import (
    Cells,
    Mask,
    Place,
    as_arrow,
    filtered,
    filtered_place,
    floats,
    repeated,
    texts,
)
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing.implicit_times import LenientTimes
from tailfast._io.parsing.keys import as_key, as_keys
from tailfast._io.parsing.numbers import Numbers
from tailfast._io.parsing.times import TimeColumn, no_times
from tailfast._io.rows.filters import RowFilter, admits
from tailfast._io.rows.long_format import LongFormatValues
from tailfast._io.rows.requests import Requests
from tailfast._io.tools.schema import Schema
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.sketch import Sketch


class Batch(NamedTuple):
    """Neighbouring rows, without those whose value or count is missing or whose weight is 0."""

    values: Floats  # All finite.
    counts: Ints | None = None  # A format that has counts always gives them.
    # An Arrow array of strings for each column of `by`, in which a missing key is "".
    keys: tuple[Any, ...] = ()
    # datetime64[ns] in UTC, or float64 for plain numbers. Those that were read implicitly may have
    # NaT or NaN, and of several files some may have none, or those of the other type.
    times: NDArray[Any] | None = None
    weights: Floats | None = None  # All finite and positive.
    runs: Any = None  # As one of the keys. A format that has runs always gives them.
    is_after: Mask | None = None  # Which rows pass `split`.
    failed: Mask | None = None  # None where the format does not tell.
    # Arrow arrays, by name. The type of one may differ from batch to batch.
    attributes: Mapping[str, Any] = {}
    # The rows that passed the filters and have no value. Their values are NaN, a count that is
    # missing is 0, and a time that cannot be read is NaT or NaN. A batch may hold only these.
    valueless: "Batch | None" = None
    places: Ints | None = None  # Of such rows: how many rows with a value precede each.

    def rows(self, mask: Mask) -> "Batch":
        """Return the rows at which `mask` is true, with the same `valueless`."""
        fields = self._asdict()
        arrays: Any = {
            name: own[mask] for name, own in fields.items() if isinstance(own, np.ndarray)
        }
        runs = None if self.runs is None else filtered(self.runs, mask)
        keys = tuple(filtered(key, mask) for key in self.keys)
        attributes = {name: filtered(cells, mask) for name, cells in self.attributes.items()}
        return self._replace(keys=keys, runs=runs, attributes=attributes, **arrays)

    @property
    def failure_count(self) -> int:
        """How many failed requests the rows stand for, without those of `valueless`."""
        if self.failed is None:
            return 0
        if self.counts is None:
            return int(np.count_nonzero(self.failed))
        return sum(self.counts[self.failed].tolist())

    @property
    def has_marks(self) -> bool:
        """Whether the rows say something even without values: a group, a run, a side, a failure."""
        has_keys = bool(self.keys or self.attributes)
        is_grouped = has_keys or self.runs is not None or self.is_after is not None
        return is_grouped or (self.failed is not None and bool(self.failed.any()))


class KeyedHistogram(NamedTuple):
    """The histogram of one group, run and side. Those that share all three are added up."""

    key: tuple[str, ...]
    histogram: Histogram
    run: str | None = None
    is_after: bool | None = None
    failed_within: int = 0  # Its share of `Findings.failed_within`.


Part: TypeAlias = Batch | Histogram | KeyedHistogram | Sketch


def keyed(
    histogram: Histogram, labels: Mapping[str, str | None], options: Options, failed_within: int = 0
) -> Histogram | KeyedHistogram:
    """Give a histogram the group, run and side that `options` ask for. `labels` go by role."""
    if not options.grouping:
        return histogram
    return KeyedHistogram(
        tuple(as_key(labels[role]) for role in options.keys),
        histogram,
        None if options.run is None else as_key(labels["run"]),
        options.split and admits(options.split, labels["split"], options),
        failed_within,
    )


class Batcher:
    """Turns the chosen columns of one file into batches.

    `names` has the column of each role that was chosen. The roles in `numbers` may come as numbers,
    and all as text.
    """

    def __init__(
        self, names: Mapping[str, str], options: Options, findings: Findings, schema: Schema
    ) -> None:
        self._names, self._options, self._findings = names, options, findings
        self._units = units = schema.units
        self._like_values = schema.like_values
        values = Numbers(names["column"], options, findings, units.get(names["column"]))
        values.of_list = schema.lists.get(names["column"])
        self.numbers = {"column": values}
        for role, noun in ("counts", "value"), ("sample_weight", "sample weight"):
            if role in names:
                self.numbers[role] = Numbers(
                    names[role], options.without_unit(), Findings(), noun=noun
                )
        self._filter: RowFilter | None = None
        self._values = LongFormatValues(names, values, schema, options, findings)
        self._requests = Requests(schema, names, options, findings)
        time = names.get("time", options.time or "")
        self._times = TimeColumn(time, options, findings, units.get(time))
        self._order = LenientTimes(options, units.get(names.get("order", "")))
        self._rows_so_far = 0 if schema.rows_are_runs else None
        findings.column = findings.column or names["column"]

    def batch(self, cells: Mapping[str, Cells], place: Place) -> Batch:
        """Convert the cells of each role, and count the rows that are used and left out."""
        cells, place = self._filtered(cells, place)
        self._requests.remark_on(cells)
        values = self._values.read(cells, place)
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
        marks = self._filter.marks(cells, place)
        batch = Batch(
            values,
            counts,
            keys=tuple(as_keys(cells[role]) for role in self._options.keys),
            times=self._order_of(cells),
            weights=weights,
            runs=self._runs_of(cells),
            is_after=marks.get("split"),
            failed=self._requests.failed(cells, marks),
            attributes=self._attributes_of(cells, place),
        )
        if not is_used.all():
            valueless = batch.rows(missing)._replace(values=np.full(missing.sum(), np.nan))
            valueless = valueless._replace(places=is_used.cumsum()[missing])
            batch = batch.rows(is_used)._replace(valueless=valueless if missing.any() else None)
            self._findings.failed_valueless += valueless.failure_count
        if "time" in cells:
            batch = self._with_times(batch, as_arrow(cells["time"]), is_used, missing, place)
        self._findings.used += batch.values.size
        self._findings.failed += batch.failure_count
        return batch

    def _runs_of(self, cells: Mapping[str, Cells]) -> Any:
        if self._options.run is not None:
            return as_keys(cells["run"])
        # The first fork of one file is not that of another.
        file = f"{self._options.file} " * self._options.is_one_of_several
        if "run" in cells:
            return as_keys(cells["run"], prefix=file)
        if (start := self._rows_so_far) is None:
            return None
        self._rows_so_far = stop = start + len(cells["column"])
        return texts([f"{file}{number + 1}" for number in range(start, stop)])

    def _attributes_of(self, cells: Mapping[str, Cells], place: Place) -> dict[str, Any]:
        found = {}
        for role in filter(lambda role: role.startswith("attribute "), cells):
            own, name = as_arrow(cells[role]), self._names.get(role, "")
            if name.endswith(self._like_values):
                own = floats(
                    Numbers(name, self._options, Findings(), self._units[name]).read(own, place)
                )
            found[role.removeprefix("attribute ")] = own
        if self._options.attributes is not True:
            return found
        folders = self._options.constants.items()
        return found | {name: repeated(cell, len(cells["column"])) for name, cell in folders}

    def _order_of(self, cells: Mapping[str, Cells]) -> NDArray[Any] | None:
        times = self._order.read(cells["order"], cells.get("clock")) if "order" in cells else None
        if times is not None:
            self._findings.time = self._findings.time or self._names["order"]
        return times

    def _with_times(
        self, batch: Batch, cells: Any, is_used: Mask, missing: Mask, place: Place
    ) -> Batch:
        """Add the times that were asked for. Only a row with a value must have one."""
        times = self._times.read(filtered(cells, is_used), filtered_place(place, is_used))
        if batch.valueless is None:
            return batch._replace(times=times)
        others = self._times.read_where_possible(filtered(cells, missing))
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
        """Add the constant columns, and keep the requests that pass every condition."""
        size, constants = len(cells["column"]), self._options.constant_cells
        cells = {**cells, **{role: repeated(text, size) for role, text in constants.items()}}
        if self._filter is None:  # By now the format has told the numbers what it knows of them.
            self._filter = RowFilter(
                self._names, self.numbers["column"], self._options, self._findings, self._units
            )
        cells |= self._requests.encoded_columns(cells)
        if (others := self._requests.non_requests(cells)) is not None:
            cells, place = _only(cells, place, ~others)
        mask = self._filter.passes(cells, place)
        return (cells, place) if mask is None else _only(cells, place, mask)


def _only(cells: Mapping[str, Cells], place: Place, mask: Mask) -> tuple[dict[str, Cells], Place]:
    return {role: filtered(own, mask) for role, own in cells.items()}, filtered_place(place, mask)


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
