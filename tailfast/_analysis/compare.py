"""Tell whether a tail became heavier."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from tailfast._base.arguments import as_level, lists_keywords
from tailfast._base.errors import DataError
from tailfast._base.orientation import Orientation
from tailfast._base.threads import thread_count
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._fit.assembly import equally_lumpy
from tailfast._fit.fit import fit
from tailfast._fit.result import FitResult
from tailfast._results.figures import figures, level, quantile_name
from tailfast._results.intervals import Interval
from tailfast._results.report import Report, ReportRow, note_rows
from tailfast._results.reported import Reported
from tailfast._results.result import Result, as_json, objection_to, orientation_of


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Comparison(Reported):
    """How the tail of `b` differs from that of `a`. Printing it gives a short report.

    Attributes
    ----------
    heavier : bool
        Whether `alpha_fell` or `quantile_rose`.
    alpha_fell, quantile_rose : bool
        Whether the whole interval of that ratio says so.
    alpha_ratio, quantile_ratio : float
        The value for `b` over that for `a`. For a bounded tail, the quantiles' ratio is that of
        their nearness to the limit, so a ratio over 1 always means more extreme.
    alpha_ratio_interval, quantile_ratio_interval : Interval
        At `confidence_level`.
    q, confidence_level : float
        The quantile compared, and the level of the intervals.
    a, b : Result
        The two fits.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> x = np.random.default_rng(0).pareto(1.5, 100_000)
    >>> round(tf.compare(x, 8 * x).quantile_ratio, 6)
    8.0
    """

    alpha_ratio: float
    alpha_ratio_interval: Interval
    quantile_ratio: float
    quantile_ratio_interval: Interval
    q: float
    confidence_level: float
    a: Result
    b: Result

    def _report(self) -> Report:
        percent = f"{100 * self.confidence_level:g}%"

        def change(values: list[str], ratio: float, ends: Interval) -> str:
            shown, interval = figures(ratio, *ends)
            return f"{' to '.join(values)}, a ratio of {shown} ({percent} interval {interval})"

        alphas = [f"{result.alpha:.3g}" for result in (self.a, self.b)]
        quantiles = [level(result.quantile(self.q)) for result in (self.a, self.b)]
        rows = [
            ReportRow("alpha", change(alphas, self.alpha_ratio, self.alpha_ratio_interval)),
            ReportRow(
                quantile_name(self.q),
                change(quantiles, self.quantile_ratio, self.quantile_ratio_interval),
            ),
        ]
        for name, result in (("a", self.a), ("b", self.b)):
            if objection := objection_to(result):
                rows.append(ReportRow(f"note on {name}", objection))
            rows += note_rows(result.notes, f"note on {name}")
        return Report(self._headline(), rows)

    @property
    def alpha_fell(self) -> bool:
        """Whether the tail now falls off more slowly."""
        return self.alpha_ratio_interval.high < 1

    @property
    def quantile_rose(self) -> bool:
        """Whether the rare values became more extreme."""
        return self.quantile_ratio_interval.low > 1

    @property
    def heavier(self) -> bool:
        """Whether alpha fell or the quantile rose."""
        return self.alpha_fell or self.quantile_rose

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as strict JSON types.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> x = np.random.default_rng(0).pareto(1.5, 100_000)
        >>> tf.compare(x, x).to_dict()["heavier"]
        False
        """
        found = {
            "heavier": self.heavier,
            "alpha_fell": self.alpha_fell,
            "quantile_rose": self.quantile_rose,
            "alpha_ratio": self.alpha_ratio,
            "alpha_ratio_interval": self.alpha_ratio_interval[:],
            "quantile_ratio": self.quantile_ratio,
            "quantile_ratio_interval": self.quantile_ratio_interval[:],
            "q": self.q,
            "confidence_level": self.confidence_level,
        }
        return {**as_json(found), "a": self.a.to_dict(), "b": self.b.to_dict()}

    def _headline(self) -> str:
        causes = ["alpha fell"] * self.alpha_fell + ["the rare values grew"] * self.quantile_rose
        if causes:
            return f"The tail became heavier: {' and '.join(causes)}."
        if self.alpha_ratio_interval.low > 1 or self.quantile_ratio_interval.high < 1:
            return "The tail became lighter."
        return "The data show no change in the tail."


@lists_keywords
def compare(
    a: Data,
    b: Data,
    *,
    q: float = 0.999,
    confidence_level: float = 0.95,
    dependent: bool = False,
    tail: TailName | None = None,
    endpoint: float | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Comparison:
    """Tell whether the tail of `b` is heavier than that of `a`: the check to run after a deploy.

    Two things are compared, because a tenfold slowdown leaves alpha alone: the tail index, and a
    high quantile. Each can raise a false alarm with probability ``(1 - confidence_level) / 2``.

    Parameters
    ----------
    a, b : array_like, summary or Result
        Independent samples from before and after. Each is given to `fit`, unless it is already
        the result of an estimator.
    q : float, optional
        The quantile to compare. It is lowered while both samples have it at the same cap.
    confidence_level : float, optional
        That of both intervals.
    dependent, tail, endpoint, nan_policy, workers : optional
        As for `fit`. A result that was fitted otherwise is refused.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> before, after = np.random.default_rng(0).pareto(1.5, (2, 100_000))
    >>> tf.compare(before, after).heavier, tf.compare(before, 10 * after).heavier
    (False, True)
    """
    q, confidence_level = as_level(q, "q"), as_level(confidence_level)
    threads = thread_count(workers)

    def fitted(name: str, x: Data) -> Result:
        if isinstance(x, Result):
            _check_fitted_so(name, x, dependent, tail, endpoint)
            return x
        try:
            return fit(
                x,
                dependent=dependent,
                tail=tail,
                endpoint=endpoint,
                nan_policy=nan_policy,
                workers=threads,
            )
        except ValueError as error:
            raise DataError(f"in sample {name}, ", str(error)) from None

    def alpha_of(result: Result) -> _Estimate:
        return _Estimate(result.alpha, *result.confidence_interval(confidence_level))

    def quantile_of(result: Result) -> _Estimate:
        levels = result.quantile(q), *result.quantile_interval(q, confidence_level)
        value, *ends = (float(orientation_of(result).orient(x)) for x in levels)
        if not 0 < value < math.inf:
            raise ValueError(f"the quantile at q={q} is too extreme for a float; choose a lower q")
        return _Estimate(value, *sorted(ends))

    before, after = fitted("a", a), fitted("b", b)
    if not (dependent or isinstance(a, Result) or isinstance(b, Result)):
        before, after = _on_one_footing(cast(FitResult, before), cast(FitResult, after))
    if orientation_of(before) != orientation_of(after):
        raise ValueError(f"a has {orientation_of(before)} but b has {orientation_of(after)}")
    if math.inf in (before.alpha, after.alpha):
        raise ValueError("an infinite alpha has no ratio; compare results of fit or hill")
    while q > 0.75 and _meet_at_a_cap(before, after, q):
        q = round(2 * q - 1, 12)
    alpha_ratio, alpha_interval = _ratio(alpha_of(after), alpha_of(before))
    quantile_ratio, quantile_interval = _ratio(quantile_of(after), quantile_of(before))
    return Comparison(
        alpha_ratio=alpha_ratio,
        alpha_ratio_interval=alpha_interval,
        quantile_ratio=quantile_ratio,
        quantile_ratio_interval=quantile_interval,
        q=q,
        confidence_level=confidence_level,
        a=before,
        b=after,
    )


def _check_fitted_so(
    name: str, result: Result, dependent: bool, tail: TailName | None, endpoint: float | None
) -> None:
    """Refuse keywords that a finished result would otherwise ignore."""
    asked = Orientation.of(tail, endpoint)
    if tail is not None and asked != orientation_of(result):
        raise ValueError(f"{name} was fitted with {orientation_of(result)}, not with {asked}")
    if dependent and "blocks" not in result.interval_method:
        raise ValueError(f"{name} was fitted without dependent=True; pass its data, or fit it so")


def _on_one_footing(a: FitResult, b: FitResult) -> tuple[FitResult, FitResult]:
    """Without a power law, alpha depends on how finely the curve is cut. So cut both alike."""
    if "power-law" in (a.verdict, b.verdict):
        return a, b
    return equally_lumpy(a, b), equally_lumpy(b, a)


def _meet_at_a_cap(a: Result, b: Result, q: float) -> bool:
    """Whether one cap holds both quantiles down, and so hides any change."""
    caps = [getattr(result, "cap", None) for result in (a, b)]
    if None in caps:
        return False
    levels = orientation_of(a).orient(np.array([*caps, a.quantile(q), b.quantile(q)]))
    return bool(levels.min() > 0.8 * levels.max())


def _ratio(numerator: _Estimate, denominator: _Estimate) -> tuple[float, Interval]:
    """Combine two independent intervals, adding their log errors in quadrature side by side."""

    def reach(estimate: _Estimate, end: float) -> float:
        return abs(math.log(end / estimate.value)) if end > 0 else math.inf

    ratio = numerator.value / denominator.value
    down = math.hypot(reach(numerator, numerator.low), reach(denominator, denominator.high))
    up = math.hypot(reach(numerator, numerator.high), reach(denominator, denominator.low))
    return ratio, Interval(ratio * math.exp(-down), ratio * math.exp(up) if up < 700 else math.inf)
