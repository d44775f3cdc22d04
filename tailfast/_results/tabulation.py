"""Fit many samples into a table, and let none of them stop the others."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from tailfast._base.threads import map_ahead
from tailfast._data.columns import Array
from tailfast._data.sample import InvalidWeightError, MissingValuesError
from tailfast._results.result import Result
from tailfast._results.table import ResultTable, Row, columns_of

S = TypeVar("S")
T = TypeVar("T")


def tabulate(
    keys: dict[str, Array],
    samples: Sequence[S],
    fit_one: Callable[[S], Result],
    size_of: Callable[[S], int],
    workers: int,
) -> ResultTable:
    """Fit each of `samples`."""
    fitted = map_slabs(partial(attempt, fit_one, size_of), samples, workers)
    results = [result for _, result in fitted]
    return ResultTable(keys | columns_of([row for row, _ in fitted]), partial(tuple, results))


def attempt(
    fit_one: Callable[[S], Result], size_of: Callable[[S], int], sample: S
) -> tuple[Row, Result | None]:
    """Return the row and the result of `sample`, or a row that says why it has no result."""
    try:
        result = fit_one(sample)
        return Row.of(result), result
    except (MissingValuesError, InvalidWeightError):
        raise
    except ValueError as error:
        return Row(size_of(sample), error=str(error)), None


def map_slabs(function: Callable[[S], T], items: Sequence[S], workers: int) -> list[T]:
    """Apply `function` to each of `items`, in slabs that are worth a thread's while."""
    step = min(max(len(items) // (4 * workers), 1), 256)
    slabs = (items[start : start + step] for start in range(0, len(items), step))
    done = map_ahead(lambda slab: list(map(function, slab)), slabs, workers)
    return [outcome for slab in done for outcome in slab]
