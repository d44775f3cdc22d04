"""Fit many samples one by one into a table, in which a sample's error stops no other."""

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
    table = ResultTable(keys | columns_of([row for row, _ in fitted]), results)
    return with_quantiles(table, quantiles)


def as_quantiles(quantiles: Iterable[float] | float | None) -> tuple[float, ...]:
    """Check the `quantiles` keyword, and drop repeats."""
    if quantiles is None:
        return ()
    many = (
        quantiles
        if isinstance(quantiles, Iterable) and not isinstance(quantiles, str)
        else [quantiles]
    )
    return tuple(dict.fromkeys(as_level(q, "quantiles") for q in many))


def with_quantiles(table: ResultTable, shares: Sequence[float]) -> ResultTable:
    """Add three columns for each quantile. Where a row has none, `error` says why."""
    if not shares:
        return table
    errors = table["error"].copy()
    found = np.full((len(shares), 3, errors.size), np.nan)
    for row, result in enumerate(table.results):
        if result is not None:
            errors[row] = read_quantiles(result, shares, found[:, :, row])
    words = {"verdict": table["verdict"], "notes": table["notes"], "error": errors}
    numbers = {name: column for name, column in table.items() if name not in words}
    columns = numbers | quantile_columns(shares, found) | words
    return ResultTable(columns, partial(getattr, table, "results"))


def read_quantiles(result: Result, shares: Sequence[float], out: Floats) -> str:
    """Write a line for each quantile, with its interval. Return why one has none, if so."""
    refusal = ""
    for q, line in zip(shares, out, strict=True):
        try:
            line[:] = result.quantile(q), *result.quantile_interval(q, LEVEL)
        except ValueError as error:
            refusal = str(error)
    return refusal


def quantile_columns(shares: Sequence[float], found: Floats) -> dict[str, Array]:
    """Name the columns of `found`, which has those lines for each row along its last axis."""
    columns = (column for three in found for column in three)
    return dict(zip(quantile_names(shares), columns, strict=True))


def quantile_names(shares: Sequence[float]) -> list[str]:
    """Return the names of the columns that these quantiles add."""
    return [quantile_name(q) + end for q in shares for end in ("", "_low", "_high")]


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
