"""The block bootstrap, for any estimator."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailfast._analysis.registry import estimator
from tailfast._base.arguments import as_count, as_level, lists_keywords
from tailfast._base.types import Data, Floats
from tailfast._data.sample import WEIGHTS
from tailfast._diagnostics.bursts import FEWEST_LARGE, dependence_of
from tailfast._results.intervals import Interval
from tailfast._results.report import Report, ReportRow, alpha_phrase, method_row, note_rows
from tailfast._results.reported import Reported
from tailfast._results.result import Result, as_json, objection_to, orientation_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import read_only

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
        By default, it is chosen from the data. 1 gives the ordinary bootstrap.
    n_resamples : int, optional
        How many replicates to try. Those that raise `ValueError` are counted and left out.
    rng : Generator or int, optional
        As in SciPy.
    **options
        Passed to the estimator, such as `k`, `threshold`, `tail` or `nan_policy`.
        `sample_weight` and `censored` are resampled with the values.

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
    source = Source(x, counts=options.get("counts"), nan_policy="omit", beside=beside)
    series = source.series()
    values = np.concatenate([np.empty(0), *(block.astype(float) for block in series.blocks())])
    columns = {name: np.asarray(source.columns[name]) for name in beside}
    estimate = function(values, **columns, **options)
    if not isinstance(estimate, Result):
        raise TypeError(f"method must return a tailfast Result, not {type(estimate).__name__}")
    if block_length is None:
        block_length = _chosen_length(values, estimate)
    elif 2 * as_count("block_length", block_length) > values.size:
        raise ValueError(f"block_length={block_length:,} is over half the {values.size:,} values")

    generator, size, alphas, failure = np.random.default_rng(rng), values.size, [], None
    columns["x"] = values
    blocks = {name: _circular_blocks(column, block_length) for name, column in columns.items()}
    for _ in range(n_resamples):
        starts = generator.integers(size, size=-(-size // block_length))
        resample = {name: rows[starts].ravel()[:size] for name, rows in blocks.items()}
        try:
            alphas.append(function(resample.pop("x"), **resample, **options).alpha)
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
        block_length=int(block_length),
    )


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
