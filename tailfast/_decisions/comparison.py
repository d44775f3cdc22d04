"""`Comparison`, the result of `compare` for two whole samples, and its report."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tailfast._base.notes import Note
from tailfast._decisions.outcomes import STATUS, Outcome
from tailfast._decisions.settling import Advice
from tailfast._fit.run_report import RunQuantile, runs_text
from tailfast._results.figures import figures, level_figures, levels_in, quantile_name, share_text
from tailfast._results.intervals import Interval
from tailfast._results.report import Case, Report, ReportRow, note_rows
from tailfast._results.reported import Plotted
from tailfast._results.result import Result, as_json, objection_to
from tailfast._summaries.failures import Failures

CLOSE = 0.1  # Without a tolerance, a wider interval than this is called "cannot tell".
_VAGUE = 1000


class SideDetails(NamedTuple):
    """What a comparison shows of one side, beside its fit."""

    quantile: tuple[float, float, float]  # In the data's units, with its limits.
    runs: list[RunQuantile]
    failures: Failures
    notes: tuple[Note, ...]


class Details(NamedTuple):
    """What a comparison shows beside its ratios."""

    sides: tuple[SideDetails, SideDetails]
    unit: str | None
    advice: Advice | None
    is_time: bool  # As far as is known, so that more is slower.
    asked_q: float  # It is lowered where a cap hides it.


@dataclass(frozen=True, kw_only=True)
class Comparison(Plotted):
    """How the tail of `b` differs from that of `a`. Printing it gives a short report.

    With a tolerance, it is true only if that is shown to hold.

    Attributes
    ----------
    heavier : bool
        Whether `alpha_fell`, `quantile_rose` or `failures_rose`.
    alpha_fell, quantile_rose : bool
        Whether the whole interval of that ratio says so.
    failures_rose : bool
        Whether a larger share of the requests is shown to fail.
    tolerance : float or None
        By what share the quantile may rise.
    outcome : {"holds", "fails", "undecided"} or None
        Whether it is shown to rise by no more than that, or by more; a rise in failures fails too.
        It is None without a tolerance.
    alpha_ratio, quantile_ratio : float
        The value for `b` over that for `a`. For a bounded tail, the quantiles' ratio is that of
        their nearness to the limit, so a ratio over 1 always means more extreme.
    alpha_ratio_interval, quantile_ratio_interval : Interval
        At `confidence_level`.
    q, confidence_level : float
        The quantile compared, and the level of the intervals.
    a, b : Result
        The two fits. One is None if it has no tail to fit, where a tolerance or a rise in failures
        still gives an answer.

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
    failures_rose: bool = False
    tolerance: float | None = None
    outcome: Outcome | None = None
    _details: Details | None = field(default=None, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.outcome in (None, "holds")

    def __repr__(self) -> str:
        return f"<Comparison: {self._headline()}>"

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
        """Whether alpha fell, or the quantile or the failures rose."""
        return self.alpha_fell or self.quantile_rose or self.failures_rose

    @property
    def status(self) -> int | None:
        """The exit status of ``tailfast compare --tolerance``: 0, 3 or 4; None without one."""
        return self.outcome and STATUS[self.outcome]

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
        sides = dict(zip("ab", self._sides(), strict=True))
        reason, more_values, more_runs = self._advice() or (None, None, None)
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
            "a": self.a and self.a.to_dict(),
            "b": self.b and self.b.to_dict(),
            "outcome": self.outcome,
            "status": self.status,
            "tolerance": self.tolerance,
            "reason": reason,
            "more_values": more_values,
            "more_runs": more_runs,
            "failures_rose": self.failures_rose,
            "failed": {name: int(side.failures.count) for name, side in sides.items()},
            "runs": {name: [run.to_dict() for run in side.runs] for name, side in sides.items()},
            "notes": list(dict.fromkeys(note for side in sides.values() for note in side.notes)),
        }
        return dict(as_json(found))

    def _sides(self) -> tuple[SideDetails, ...]:
        if self._details is not None:
            return self._details.sides
        return tuple(  # Of a comparison that an earlier release stored.
            SideDetails((r.quantile(self.q), *r.quantile_interval(self.q)), [], Failures(), r.notes)
            for r in (self.a, self.b)
        )

    def _advice(self) -> Advice | None:
        return None if self._details is None else self._details.advice

    def _columns(self) -> dict[str, list[Any]]:
        found, (old, new) = self.to_dict(), self._sides()
        low, high = found["quantile_ratio_interval"]
        line = {"q": self.q, "before": as_json(old.quantile[0]), "after": as_json(new.quantile[0])}
        line |= {"quantile_ratio": found["quantile_ratio"], "low": low, "high": high}
        line |= {name: found[name] for name in ("alpha_ratio", "heavier", "outcome", "reason")}
        line |= {"failed_before": found["failed"]["a"], "failed_after": found["failed"]["b"]}
        return {name: [value] for name, value in line.items()}

    def _cases(self) -> list[Case]:
        outcome = self.outcome or ("fails" if self.heavier else "holds")
        return [Case(case_name(self.q, self.tolerance), outcome, self._headline())]

    def _report(self) -> Report:
        percent, sides = f"{100 * self.confidence_level:g}%", self._sides()

        def change(values: list[str], ratio: float, ends: Interval) -> str:
            if not 0 < ratio < math.inf:
                return " to ".join(values)
            if ends.high > _VAGUE * ends.low:
                return f"{' to '.join(values)}, too uncertain for a ratio"
            shown, interval = figures(ratio, *ends)
            return f"{' to '.join(values)}, a ratio of {shown} ({percent} interval {interval})"

        with levels_in(self._details and self._details.unit):
            quantiles = [quantile_text(*side.quantile) for side in sides]
            name = quantile_name(self.q)
            rows = [
                ReportRow(
                    name, change(quantiles, self.quantile_ratio, self.quantile_ratio_interval)
                )
            ]
            if self.a and self.b:
                alphas = [f"{result.alpha:.3g}" for result in (self.a, self.b)]
                rows.append(
                    ReportRow("alpha", change(alphas, self.alpha_ratio, self.alpha_ratio_interval))
                )
            if any(side.failures.count for side in sides):
                rows.append(
                    ReportRow("failed", " to ".join(_failed(side.failures) for side in sides))
                )
            for label, side in zip(("before", "after"), sides, strict=True):
                rows += [ReportRow(label, runs_text(side.runs, self.q))] if side.runs else []
        if self._details and (asked := self._details.asked_q) != self.q:
            text = (
                f"{quantile_name(asked)} lies at one cap on both sides, so a lower one is compared"
            )
            rows.append(ReportRow("cap", text))
        if advice := self._advice():
            rows.append(ReportRow("to settle", advice.reason))
        shared = [note for note in sides[0].notes if note in sides[1].notes]
        for name, result, side in zip("ab", (self.a, self.b), sides, strict=True):
            if self.alpha_fell and (objection := objection_to(result)):
                rows.append(ReportRow(f"note on {name}", objection))
            rows += note_rows((n for n in side.notes if n not in shared), f"note on {name}")
        return Report(self._headline(), [*rows, *note_rows(shared)])

    def _headline(self) -> str:
        old, new = (side.failures for side in self._sides())
        is_time = self._details is None or self._details.is_time
        ends = self.quantile_ratio_interval
        text = change_text(
            quantile_name(self.q), self.quantile_ratio, ends, self.tolerance, is_time
        )
        if self.failures_rose:
            rise = f"failures rose from {share_text(old.share)} to {share_text(new.share)}"
            return "Fails: " * bool(self.outcome) + f"{rise}" + f", and {text}" * self.quantile_rose
        if self.alpha_fell and not self.quantile_rose:
            text += "; but alpha fell, so rarer values grew"
        if self.outcome is None:
            return text
        return f"{text}. {outcome_text(self.outcome, self.tolerance or 0)}"


def sides_of(change: Comparison) -> tuple[SideDetails, ...]:
    """Return what is shown of the side before and the side after."""
    return change._sides()


def unit_of(change: Comparison) -> str | None:
    """Return the unit of the values, if the data name one."""
    return change._details and change._details.unit


def change_text(
    name: str, ratio: float, ends: Interval, tolerance: float | None, is_time: bool
) -> str:
    """Say how a quantile changed, and never that it did not where the interval is wide."""
    low, high = ends.low - 1, ends.high - 1
    better, worse = ("faster", "slower") if is_time else ("lower", "higher")
    if math.isnan(low + high) and not low > 0:
        return f"cannot tell how {name} changed"
    if low > 0 and ratio == math.inf:
        return f"{name} rose by at least {_percent(low)}" if low < math.inf else f"{name} now fails"
    if low > 0:
        return f"{name} rose by {_percent(ratio - 1)} ({_percent(low)} to {_percent(high)})"
    if high < 0:
        return f"{name} fell by {_percent(1 - ratio)} ({_percent(-high)} to {_percent(-low)})"
    close = CLOSE if tolerance is None else tolerance
    if max(-low, high) <= close:
        return f"{name} is within {_percent(close)}"
    if high <= close:
        return f"{name} is at most {_percent(high)} {worse}, and up to {_percent(-low)} {better}"
    upper = f"{_percent(high)} {worse}" if high < math.inf else f"any amount {worse}"
    return f"cannot tell: {name} is between {_percent(-low)} {better} and {upper}"


def outcome_text(outcome: Outcome, tolerance: float) -> str:
    """State an outcome with its tolerance."""
    return f"{outcome.capitalize()}, at a tolerance of {100 * tolerance:.6g}%"


def case_name(q: float, tolerance: float | None) -> str:
    """Name what is tested."""
    return f"{quantile_name(q)} " + (
        "no heavier" if tolerance is None else f"within {_percent(tolerance)}"
    )


def quantile_text(value: float, low: float, high: float) -> str:
    """Write a quantile to as many digits as its limits support."""
    if not math.isfinite(value):
        return "failed" if value == math.inf else "-"
    return level_figures(value, *sorted((low, high)))[0]


def _percent(share: float) -> str:
    if not math.isfinite(share):
        return "any amount"
    return f"{100 * share:,.0f}%" if abs(share) >= 0.0995 else f"{100 * abs(share):.2g}%"


def _failed(failures: Failures) -> str:
    return f"{failures.count:,.0f} of {failures.total:,.0f} ({share_text(failures.share)})"
