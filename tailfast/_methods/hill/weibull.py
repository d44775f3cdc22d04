"""Hill's method for a tail of Weibull type, which exp(X^shape) turns into a Pareto tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.notes import Note
from tailfast._base.parameters import as_positive
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._methods.observed import observe
from tailfast._results.curves import HAZARDS, Polyline
from tailfast._results.figures import level as in_units
from tailfast._results.intervals import Interval, normal_score, safe_exp
from tailfast._results.report import Report, ReportRow, basis_row, note_rows
from tailfast._results.result import Result
from tailfast._rules.selection import K
from tailfast._summaries.source import Source

_LEAST_SHAPE = 0.02  # A power law is the limit at zero.
_LARGEST_EXPONENT = 300


@dataclass(frozen=True)
class _AssumedLight:
    """The model, not the data, makes alpha infinite."""

    name: str = "none, as the model assumes an infinite alpha"
    stderr: float = math.inf

    def interval(self, confidence: float) -> Interval:
        return Interval(math.inf, math.inf)


@dataclass(frozen=True)
class _WeibullCurve:
    threshold: float  # Oriented.
    share: float
    k: int
    shape: float
    slope: float  # Of the log-log survival curve at the threshold, as a positive number.
    covariance: tuple[tuple[float, ...], ...]  # Of log(slope) and the shape.

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        heights = np.log1p(self.shape * HAZARDS / self.slope) / self.shape
        if side:
            gradient = 1 / (self.slope + self.shape * HAZARDS)
            moves = np.array([-HAZARDS * gradient, (HAZARDS * gradient - heights) / self.shape])
            variances = (np.array(self.covariance) @ moves * moves).sum(axis=0)
            heights += side * normal_score(confidence) * np.sqrt(variances + gradient**2 / self.k)
        return Polyline.beyond(self.share, math.log(self.threshold) + heights)


@dataclass(frozen=True, kw_only=True)
class WeibullResult(Result):
    """A `Result` for P(X > x) ~ C exp(-(x / scale)^shape). Its `alpha` is infinite.

    Attributes
    ----------
    shape, scale : float
        For the tails "near-zero" and "endpoint", x is one over the distance to the limit.
    shape_stderr, scale_stderr : float
        Their standard errors; zero for a given shape.
    """

    shape: float
    shape_stderr: float
    scale: float
    scale_stderr: float
    _curve: _WeibullCurve = field(repr=False)

    def _report(self) -> Report:
        start = in_units(self.threshold)
        return Report(
            f"Weibull-type tail, shape = {self.shape:.3g} (standard error "
            f"{self.shape_stderr:.2g}), scale = {self.scale:.3g} ({self.scale_stderr:.2g})",
            [
                ReportRow("tail", f"falls like exp(-(x / scale)^shape) beyond {start}"),
                basis_row(self.k, self.n),
                ReportRow("method", f"{self.method}, which assumes that the tail is no power law"),
                *note_rows(self.notes),
            ],
        )


@lists_keywords
def hill_weibull(
    x: Data,
    k: K | None = None,
    *,
    threshold: float | None = None,
    shape: float | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> WeibullResult:
    """Fit a tail that falls like ``exp(-(x / scale)**shape)``, faster than any power law.

    This is Hill's estimate for ``exp(x**shape)``, whose index is ``scale**-shape``.

    Parameters
    ----------
    x, k, threshold, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    shape : float, optional
        1 for an exponential tail. By default it maximises the likelihood, and the note
        `power-law` says when the data do not rule out its limit at zero, a power law.

    Returns
    -------
    Result
        With an infinite `alpha`, and with `shape`, `scale`, `shape_stderr` and `scale_stderr`.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill_weibull([1, 2, 4, 6], k=3, shape=1).scale, 6)  # The mean excess over 1.
    3.0
    """
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    seen = observe("hill_weibull", source, k, threshold)
    used, total = seen.fields["k"], seen.total()
    logs, repeats = np.log(seen.top.values) - math.log(seen.level), seen.top.counts()

    def sums(power: float) -> Floats:
        """Return the sum of ((X / threshold)^power - 1) / power, and its two derivatives."""
        grown = np.exp(power * logs)
        value = np.expm1(power * logs) / power
        first = (logs * grown - value) / power
        return np.asarray(np.array([value, first, (logs**2 * grown - 2 * first) / power]) @ repeats)

    largest = _LARGEST_EXPONENT / float(logs[0])
    if shape is None:
        power = _best_shape(lambda s: total - used * float((v := sums(s))[1] / v[0]), largest)
    elif (power := as_positive("shape", shape)) > largest:
        raise ValueError(f"shape={shape} is too large for these data; the most is {largest:.3g}")
    value, first, second = sums(power)
    covariance = np.diag([1.0, 0.0]) / used
    if shape is None:
        if not value * second - first * first > 1e-12 * value * second or second < 1e-290:
            raise ValueError(
                "the top values are too close together to show a shape; pass shape=, or subtract "
                "their common offset"
            )
        covariance = np.linalg.inv([[value, first], [first, second]]) * value / used
    slope, shape_stderr = float(used / value), math.sqrt(covariance[1, 1])
    log_ratio = math.log(power / slope) / power  # Of the scale to the threshold.
    moves = np.array([-1, 1 / power - log_ratio]) / power
    scale = safe_exp(math.log(seen.level) + log_ratio)
    fields = seen.fields.copy()
    if shape is None and power < _LEAST_SHAPE + normal_score(0.95) * shape_stderr:
        message = "The shape is within its error of zero, so the tail may be a power law."
        fields["notes"] += (Note("power-law", message),)
    frozen = tuple(map(tuple, covariance.tolist()))
    return WeibullResult(
        method="hill-weibull",
        alpha=math.inf,
        shape=power,
        shape_stderr=shape_stderr,
        scale=scale,
        scale_stderr=scale * math.sqrt(moves @ covariance @ moves),
        _distribution=_AssumedLight(),
        _curve=_WeibullCurve(seen.level, seen.share, used, power, slope, frozen),
        **fields,
    )


def _best_shape(score: Callable[[float], float], largest: float) -> float:
    """Return the root of the profile likelihood's falling derivative."""
    from scipy.optimize import brentq

    if score(_LEAST_SHAPE) <= 0:
        return _LEAST_SHAPE
    if score(largest) >= 0:
        raise ValueError("too few distinct values lie beyond the threshold to fix a shape")
    return float(brentq(score, _LEAST_SHAPE, largest))
