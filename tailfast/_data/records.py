"""The rows of a file: their values, with their failures, times, unit and other columns."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tailfast._base.notes import Note
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Floats, Ints


@versioned
@dataclass(frozen=True, eq=False, repr=False)
class Records:
    r"""What `read_table` found in a file. Each array has an item for each value, in file order.

    Attributes
    ----------
    values : numpy.ndarray, Histogram or Sketch
        The values as float64, those of failed requests too. For a file that holds only a summary,
        that summary; a sketch keeps its own failures and losses.
    failed : numpy.ndarray of bool, or None
        Which requests failed; None where the file does not tell.
    n_failed : int
        How many more failed and have no value, such as lost packets.
    failed_within : int
        How many of a histogram's values are those of failures, which cannot be told from the rest.
    times : numpy.ndarray or None
        When each row was recorded, as datetime64[ns] in UTC or as plain numbers. NaT or NaN stands
        for a time that could not be read.
    unit : str or None
        The unit of the values.
    attributes : dict of str to numpy.ndarray
        The file's columns other than these. A missing number is NaN, and a missing text is "".
    runs : numpy.ndarray of str, or None
        The run of each value, where the format has runs, as JMH has forks.
    counts, sample_weight : numpy.ndarray or None
        As for `fit`.
    notes : tuple of Note
        What a reader of the results should know of the file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import tailfast as tf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "run.csv")
    ...     _ = file.write_text("status,latency_ms\n200,12\n503,1\n504,\n")
    ...     records = tf.read_table(file, column="latency_ms")
    >>> records
    <Records: 2 values in ms, 1 failed, 1 lost; attributes: status>
    """

    values: Data
    _: KW_ONLY
    failed: NDArray[np.bool_] | None = None
    n_failed: int = 0
    failed_within: int = 0
    times: NDArray[Any] | None = None
    unit: str | None = None
    attributes: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    runs: NDArray[Any] | None = None
    counts: Ints | None = None
    sample_weight: Floats | None = None
    notes: tuple[Note, ...] = ()
    # The same with the rows that have no value, as NaN. An altered copy does not inherit it.
    _all_rows: "Records | None" = field(default=None, init=False)

    def __len__(self) -> int:
        return int(self.values.n) if hasattr(self.values, "n") else len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if hasattr(self.values, "n"):
            raise TypeError(f"the file holds a {type(self.values).__name__}, and no single values")
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        failed = self.failed_within + (0 if self.failed is None else np.count_nonzero(self.failed))
        text = f"{len(self):,} values" + f" in {self.unit}" * bool(self.unit)
        text += f", {failed:,} failed" * bool(failed) + f", {self.n_failed:,} lost" * bool(
            self.n_failed
        )
        names = ", ".join(list(self.attributes)[:10]) + ", ..." * (len(self.attributes) > 10)
        return f"<Records: {text}" + f"; attributes: {names}" * bool(names) + ">"


def keep_all_rows(records: Records, all_rows: Records) -> Records:
    """Let `records` remember the rows that have no value, and return it."""
    object.__setattr__(records, "_all_rows", all_rows)
    return records


def all_rows_of(records: Records) -> Records:
    """Return the rows with and without a value, for groups and windows to count them all."""
    return records if records._all_rows is None else records._all_rows


def with_notes(records: Records, notes: Sequence[Note]) -> Records:
    """Return the same rows with further notes."""
    noted = replace(records, notes=(*records.notes, *notes))
    all_rows = records._all_rows
    return noted if all_rows is None else keep_all_rows(noted, with_notes(all_rows, notes))


def rows_at(records: Records, index: NDArray[Any]) -> Records:
    """Return the rows that a mask or an array of positions selects."""
    arrays: Any = {
        name: own[index] for name, own in vars(records).items() if isinstance(own, np.ndarray)
    }
    attributes = {name: column[index] for name, column in records.attributes.items()}
    return replace(records, **arrays, attributes=attributes)
