"""The block bootstrap, for any estimator."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tailfast._analysis.registry import estimator
from tailfast._base.arguments import as_count, as_level, lists_keywords
from tailfast._base.types import Data, Floats
from tailfast._data.columns import Array
from tailfast._data.sample import WEIGHTS, add_counts, as_counts
from tailfast._diagnostics.bursts import FEWEST_LARGE, dependence_of
from tailfast._results.intervals import Interval
from tailfast._results.report import Report, ReportRow, alpha_phrase, method_row, note_rows
from tailfast._results.reported import Reported
from tailfast._results.result import Result, as_json, objection_to, orientation_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import read_only

Table = dict[str, Array]  # The values as "x", and the keywords that have an entry for each.

_FEWEST_REPLICATES = 10
_OF_EACH_VALUE = WEIGHTS, "censored"  # Keywords whose entries must stay with their values.


@dataclass(frozen=True, kw_only=True, eq=False)
class Bootstrap(Reported):
    """An estimate with the spread of its replicates. Printing it gives a short report.

    Attributes
    ----------
    estimate : Result
        The estimator's result on the data themselves.
    replicates : ndarray
        The alpha of each resample that could be fitted.
    n_failed : int
        How many could not.
    block_length : int
        How many consecutive values were resampled together.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> x = np.random.default_rng(0).pareto(1.5, 5000)
    >>> tf.bootstrap(x, "hill", k=200, n_resamples=50, rng=0).replicates.shape
    (50,)
    """

    estimate: Result
    replicates: Floats
    n_failed: int
    block_length: int

    def _report(self) -> Report:
        total = self.replicates.size + self.n_failed
        alpha = alpha_phrase(self.alpha, *self.confidence_interval())
        rows = [
            method_row(self.estimate.method, self.interval_method),
            ReportRow("resamples", f"{total:,}, of which {self.n_failed:,} could not be fitted"),
            *note_rows(self.estimate.notes),
        ]
        if objection := objection_to(self.estimate):
            return Report(objection, [ReportRow("local slope", alpha), *rows])
        return Report(f"Tail index {alpha}", rows)

    @property
    def alpha(self) -> float:
        """The tail index of the data."""
        return self.estimate.alpha

    @property
    def stderr(self) -> float:
        """The standard deviation of the replicates."""
        finite = np.isfinite(self.replicates).all()
        return float(self.replicates.std(ddof=1)) if finite else math.inf

    @property
    def interval_method(self) -> str:
        """The method behind `stderr` and the intervals."""
        return f"bootstrap of blocks of {self.block_length:,}"

    @lists_keywords
    def confidence_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `alpha`: the replicates' percentiles, centred on it.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> x = 1 + np.random.default_rng(0).pareto(1.5, 5000)
        >>> low, high = tf.bootstrap(x, "hill", k=200, rng=0).confidence_interval(0.99)
        >>> low < 1.5 < high
        True
        """
        outside = (1 - as_level(confidence_level)) / 2
        shares = [outside, 0.5, 1 - outside]
        low, median, high = np.quantile(self.replicates, shares, method="inverted_cdf").tolist()
        # Resampling makes ties, which shift some estimators, so only the spread is trusted.
        shift = self.alpha / median if math.isfinite(self.alpha + median) else 1
        return Interval(low * shift, high * shift)

    def to_dict(self) -> dict[str, Any]:
        """Return the summary, without the replicates, as strict JSON types.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> x = np.random.default_rng(0).pareto(1.5, 5000)
        >>> tf.bootstrap(x, "hill", k=200, rng=0).to_dict()["n_failed"]
        0
        """
        found = {
            "alpha": self.alpha,
            "stderr": self.stderr,
            "confidence_interval": self.confidence_interval(0.95)[:],
            "confidence_level": 0.95,
            "interval_method": self.interval_method,
            "block_length": self.block_length,
            "n_resamples": self.replicates.size + self.n_failed,
            "n_failed": self.n_failed,
        }
        return {**as_json(found), "estimate": self.estimate.to_dict()}


def bootstrap(
    x: Data,
    method: str | Callable[..., Result] = "fit",
    *,
    block_length: int | None = None,
    n_resamples: int = 400,
    rng: np.random.Generator | int | None = None,
    **options: Any,
) -> Bootstrap:
    """Measure an estimator's spread by resampling blocks of a series, which keeps its bursts.

    Each replicate repeats the whole procedure: a fixed threshold stays fixed, and a rule for k
    chooses again. The spread leaves out the estimator's bias. Two copies of the data are held.

    Parameters
    ----------
    x : array_like
        The observations, in time order.
    method : str or callable, optional
        An estimator's name, or a function of an array that returns a `Result`.
    block_length : int, optional
        By default, it is chosen from the data; for sorted values it is 1, the ordinary bootstrap.
    n_resamples : int, optional
        How many replicates to try. Those that raise `ValueError` are counted and left out.
    rng : Generator or int, optional
        As in SciPy.
    **options
        Passed to the estimator, such as `k`, `threshold`, `tail` or `nan_policy`.
        `sample_weight` and `censored` are resampled with the values. With `counts`, the
        observations are drawn one by one, and the table is never expanded.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> bursty = np.repeat(1 + np.random.default_rng(0).pareto(1.5, 2000), 9)
    >>> tf.bootstrap(bursty, "hill", threshold=3, rng=0).stderr > 2 * tf.hill(bursty, 3500).stderr
    True
    """
    function = method if callable(method) else estimator(method)
    n_resamples = as_count("n_resamples", n_resamples, _FEWEST_REPLICATES)
    beside = {name: options.pop(name) for name in _OF_EACH_VALUE if options.get(name) is not None}
    counts = options.pop("counts", None)
    source = Source(x, counts=counts, nan_policy="omit", beside=beside)
    columns = _series(source) if counts is None else _frequency_table(source)
    columns |= {name: np.asarray(source.columns[name]) for name in beside}

    def fitted(x: Floats, **others: Array) -> Result:
        return function(x, **others, **options)

    if not isinstance(estimate := fitted(**columns), Result):
        raise TypeError(f"method must return a tailfast Result, not {type(estimate).__name__}")
    block_length = _checked_length(block_length, columns, estimate)
    generator, alphas, failure = np.random.default_rng(rng), [], None
    resamples = _of_counts if counts is not None else partial(_of_blocks, length=block_length)
    for resample in itertools.islice(resamples(columns, generator), n_resamples):
        try:
            alphas.append(fitted(**resample).alpha)
        except ValueError as error:
            failure = error
    if len(alphas) < _FEWEST_REPLICATES:
        raise ValueError(
            f"only {len(alphas)} of {n_resamples} resamples could be fitted: {failure}"
        )
    return Bootstrap(
        estimate=estimate,
        replicates=read_only(np.array(alphas)),
        n_failed=n_resamples - len(alphas),
        block_length=block_length,
    )


def _series(source: Source) -> Table:
    blocks = source.series().blocks()
    return {"x": np.concatenate([np.empty(0), *(block.astype(float) for block in blocks)])}


def _frequency_table(source: Source) -> Table:
    source.gather()
    sample = source.sample()
    values = sample.values[:].astype(float)
    assert sample.counts is not None
    return {"x": values, "counts": as_counts(sample.counts[:])}


def _checked_length(length: int | None, columns: Table, estimate: Result) -> int:
    values = columns["x"]
    if length is None:
        is_ordered = "counts" not in columns and not _is_sorted(values)
        return _chosen_length(values, estimate) if is_ordered else 1
    length = as_count("block_length", length)
    if "counts" in columns and length > 1:
        raise ValueError("blocks need the values in time order, which counts do not keep")
    if "counts" not in columns and 2 * length > values.size:
        raise ValueError(f"block_length={length:,} is over half the {values.size:,} values")
    return length


def _is_sorted(values: Floats) -> bool:
    """Whether the order is that of size, as of degrees, and so says nothing of time."""
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _of_counts(columns: Table, generator: np.random.Generator) -> Iterator[Table]:
    """Yield the counts that drawing the observations one by one would give."""
    n = add_counts(0, columns["counts"])
    while True:
        yield columns | {"counts": generator.multinomial(n, columns["counts"] / n)}


def _of_blocks(columns: Table, generator: np.random.Generator, length: int) -> Iterator[Table]:
    size = columns["x"].size
    blocks = {name: _circular_blocks(column, length) for name, column in columns.items()}
    while True:
        starts = generator.integers(size, size=-(-size // length))
        yield {name: rows[starts].ravel()[:size] for name, rows in blocks.items()}


def _circular_blocks(column: Floats, length: int) -> Floats:
    """Return the block from each start. They wrap, so the ends are drawn as often as the middle."""
    return np.lib.stride_tricks.sliding_window_view(np.r_[column, column[: length - 1]], length)


def _chosen_length(values: Floats, estimate: Result) -> int:
    """Choose from the bursts of the values that the estimate rests on, or of a few more."""
    orientation = orientation_of(estimate)
    source = Source(values, orientation.tail, orientation.endpoint, nan_policy="omit")
    series, top = source.series(), source.first().oriented
    depth = min(max(min(estimate.k, top.size // 4), 5 * FEWEST_LARGE), top.size - 1)
    # Just under that value, so that its ties count, even if they are the whole top.
    return dependence_of(series, math.nextafter(top[depth], 0)).block_length
