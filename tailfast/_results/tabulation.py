"""Fit many samples into a table, and let none of them stop the others."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from tailfast._base.arguments import as_level
from tailfast._base.threads import map_ahead
from tailfast._base.types import Floats
from tailfast._data.columns import Array
from tailfast._data.sample import InvalidWeightError, MissingValuesError
from tailfast._results.figures import quantile_name
from tailfast._results.result import Result
from tailfast._results.table import LEVEL, ResultTable, Row, columns_of

S = TypeVar("S")
T = TypeVar("T")


def tabulate(
    keys: dict[str, Array],
    samples: Sequence[S],
    fit_one: Callable[[S], Result],
    size_of: Callable[[S], int],
    workers: int,
    quantiles: Sequence[float] = (),
) -> ResultTable:
    """Fit each of `samples`."""
    fitted = map_slabs(partial(attempt, fit_one, size_of), samples, workers)
    results = [result for _, result in fitted]
    table = ResultTable(keys | columns_of([row for row, _ in fitted]), partial(tuple, results))
    return with_quantiles(table, quantiles)


def as_quantiles(quantiles: Iterable[float] | float) -> tuple[float, ...]:
    """Check the `quantiles` keyword, and drop repeats."""
    many = (
        quantiles
        if isinstance(quantiles, Iterable) and not isinstance(quantiles, str)
        else [quantiles]
    )
    return tuple(dict.fromkeys(as_level(q, "quantiles") for q in many))


def with_quantiles(
    table: ResultTable,
    shares: Sequence[float],
    known: Floats | None = None,
    result_at: Callable[[int], Result | None] | None = None,
) -> ResultTable:
    """Add three columns for each quantile. Where a row has none, `error` says why.

    `known` may hold them already, by quantile, column and row. Where it has NaN, they are read
    from the row's result, which `result_at` can give without making the others.
    """
    if not shares:
        return table
    errors = table["error"].copy()
    found = np.full((len(shares), 3, errors.size), np.nan) if known is None else known
    for row in np.flatnonzero(np.isnan(found).any(axis=(0, 1)) & (errors == "")).tolist():
        result = table.results[row] if result_at is None else result_at(row)
        assert result is not None  # Or the row would have an error.
        for q, columns in zip(shares, found, strict=True):
            try:
                columns[:, row] = result.quantile(q), *result.quantile_interval(q, LEVEL)
            except ValueError as error:
                errors[row] = str(error)
    names = [quantile_name(q) + end for q in shares for end in ("", "_low", "_high")]
    added = dict(zip(names, np.concatenate(found), strict=True))
    words = {"verdict": table["verdict"], "notes": table["notes"], "error": errors}
    numbers = {name: column for name, column in table.items() if name not in words}
    return ResultTable(numbers | added | words, partial(getattr, table, "results"))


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
