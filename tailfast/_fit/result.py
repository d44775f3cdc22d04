"""`FitResult`, which puts an estimate into words only when they are read."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from tailfast._base.lazy import lazy
from tailfast._base.notes import Note
from tailfast._base.types import Floats
from tailfast._diagnostics.bursts import Exceedances, order_notes
from tailfast._fit.estimate import Estimate
from tailfast._fit.forecast.curve import ForecastCurve
from tailfast._fit.forecast.headline import headline_quantiles
from tailfast._fit.notes import cap_of, notes_on
from tailfast._fit.power_law import PowerLaw
from tailfast._fit.power_law_search import power_law_of
from tailfast._fit.report import burst_rows, law_row, left_out_rows, rare_value_rows
from tailfast._fit.verdict import VERDICTS, Verdict, reason_for, refusal
from tailfast._results.intervals import LogNormalDistribution
from tailfast._results.report import (
    Report,
    ReportRow,
    alpha_phrase,
    basis_row,
)
from tailfast._results.result import Result, as_json
from tailfast._summaries.survival import SurvivalCurve

_METHOD = "model averaging"
_MOST_HELD = 4096  # Exceedances that a result keeps until its notes are read.
_ANSWERS = {"power-law": "yes", "doubtful": "doubtful", "not-power-law": "no"}
_LAW_FIELDS = "alpha", "constant", "shift", "start", "end"


@dataclass(frozen=True, kw_only=True)
class FitResult(Result):
    """A `Result` that also says whether the tail is a power law at all.

    Its quantiles, probabilities and shortfalls do not assume one. They average over power laws,
    lighter and rougher tails, slower modes and caps.

    Attributes
    ----------
    verdict : {"power-law", "doubtful", "not-power-law"}
        Where it is not a power law, `alpha` is only the slope of the largest values seen.
    reason : str
        Why. Where the evidence is divided, it also gives alpha under each hypothesis.
    cap : float or None
        The level of a timeout, cut-off or error code, in the data's units. The note `capped`
        describes it.
    extremal_index : float or None
        With ``dependent=True``, one over the mean number of large values in a burst: 1 where they
        come singly. `worst_of` uses it.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> tf.fit(np.random.default_rng(0).exponential(size=100_000)).verdict
    'not-power-law'
    """

    verdict: Verdict
    reason: str
    cap: float | None = None
    extremal_index: float | None = None
    _curve: ForecastCurve = field(repr=False, compare=False)
    _unworded: ClassVar[tuple[Estimate, SurvivalCurve, Exceedances | None]]  # See `result_of`.

    @property
    def power_law(self) -> PowerLaw | None:
        """The law with this `alpha` that the tail follows; None if no stretch of it follows one."""
        if self.verdict == "not-power-law":
            return None
        threshold = self._orientation.orient(self.threshold)
        return power_law_of(self._curve.data, self.alpha, threshold, self._curve.dispersion)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON types, with its report's quantiles and power law.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> result = tf.fit(np.random.default_rng(0).pareto(1.5, 10_000))
        >>> [item["q"] for item in result.to_dict()["headline_quantiles"]]
        [0.99, 0.999, 0.9999, 0.99999]
        """
        rows = headline_quantiles(self._curve)
        items = [{"q": row.q, "value": row.value, "interval": row.interval[:]} for row in rows]
        law = self.power_law
        figures = law and {name: getattr(law, name) for name in _LAW_FIELDS}
        return {**super().to_dict(), **as_json({"headline_quantiles": items, "power_law": figures})}

    def __getstate__(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def _last_seen_hazard(self) -> float:
        return self._curve.last_seen_hazard

    def _first_hazard(self) -> float:
        return self._curve.first_hazard

    def _level(self, hazard: Floats, side: int, confidence: float) -> Floats:
        return self._curve.level(hazard, side, confidence)

    def _quick_quantiles(self, q: float, sides: tuple[int, ...], confidence: float) -> list[float]:
        return list(map(self._orientation.restore, self._curve.quick_levels(q, sides, confidence)))

    def _holds_every_value(self) -> bool:
        return self._curve.data.is_complete

    def _bursts_per_value(self) -> float:
        return self.extremal_index or 1.0

    def _share_beyond(self, log_level: Floats, side: int, confidence: float) -> Floats:
        shares = super()._share_beyond(log_level, side, confidence)
        # No finite level is out of the question, though its chance may be too small for a float.
        return np.maximum(shares, sys.float_info.min * (log_level < np.inf) * (side > 0))

    def _report(self) -> Report:
        rows = rare_value_rows(self._curve)
        alpha = alpha_phrase(self.alpha, *self.confidence_interval())
        verdict = ReportRow("power law?", f"{_ANSWERS[self.verdict]}. {self.reason}")
        if self._objection():
            slope = f"the largest values fall as if {alpha}; rarer ones fall faster"
            rows += [ReportRow("local slope", slope), verdict, basis_row(self.k, self.n)]
        else:
            # The plain row of other results has no constant, and would hold only far out.
            _, *meanings = self._power_law_rows()
            law = law_row(self.power_law, self._curve.data)
            rows += [ReportRow("tail index", alpha), verdict, law, *meanings]
        rows += left_out_rows(self._curve.survival, self.n) + burst_rows(self.extremal_index)
        return Report(f"Rare values, from a sample of {self.n:,}", [*rows, *self._closing_rows()])

    def _objection(self) -> str | None:
        return f"Not a power law. {self.reason}" if self.verdict == "not-power-law" else None

    def _premise_of_moments(self) -> str | None:
        if (premise := super()._premise_of_moments()) is None:
            return None
        if self.verdict == "doubtful":
            low, high = self.confidence_interval()
            if low <= 2 and high > 3:  # A few values of any light tail give such an interval.
                return None
            premise = "if it is a power law, "
        return premise if self.cap is None else f"{premise}without the cap, "


def result_of(
    survival: SurvivalCurve, estimate: Estimate, exceedances: Exceedances | None = None
) -> FitResult:
    """Return an estimate in the data's units, or raise its refusal. Its words come later."""
    if estimate.is_refusal:
        raise ValueError(refusal(estimate, survival.orientation))
    result = object.__new__(FitResult)
    vars(result).update(
        method="fit",
        alpha=estimate.alpha,
        n=survival.n,
        k=estimate.k,
        threshold=survival.orientation.restore(estimate.threshold),
        verdict=VERDICTS[estimate.diagnosis],
        _orientation=survival.orientation,
        _unworded=(estimate, survival, exceedances),
    )
    if exceedances is not None and exceedances.positions.size > _MOST_HELD:
        vars(result).update(notes=result.notes, _unworded=(estimate, survival, None))
    return result


def with_fields(result: FitResult, **changes: Any) -> FitResult:
    """Do as `dataclasses.replace` does, and leave unmade the words that have not been read."""
    changed = object.__new__(FitResult)
    vars(changed).update(vars(result), **changes)
    return changed


def _notes(
    estimate: Estimate, survival: SurvivalCurve, large: Exceedances | None
) -> tuple[Note, ...]:
    bursts = () if large is None else order_notes(large, survival.orientation)
    return (*notes_on(estimate, survival), *bursts)


def _made_when_read(name: str, make: Callable[[Estimate, SurvivalCurve, Any], Any]) -> None:
    """Say how `result_of` means a field to be made. A result from the constructor has them all."""
    setattr(FitResult, name, lazy(lambda result: make(*result._unworded), name))


_made_when_read("notes", _notes)
_made_when_read("reason", lambda e, survival, _: reason_for(e, survival))
_made_when_read("cap", lambda e, survival, _: cap_of(e, survival))
_made_when_read("_curve", lambda e, survival, _: ForecastCurve(survival, e.outliers, e.dispersion))
_made_when_read("_distribution", lambda e, *_: LogNormalDistribution(e.alpha, e.log_sd, _METHOD))


def forecast_of(result: FitResult) -> ForecastCurve:
    """Return the sample and its forecast, which the rest of tailfast may read and users may not."""
    return result._curve
