"""`Result`, the base class of what every estimator returns."""

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.arguments import as_level, lists_keywords
from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, TailName
from tailfast._results.answers import Answers
from tailfast._results.curves import Curve, ParetoCurve, is_past_the_data
from tailfast._results.figures import figures
from tailfast._results.intervals import Interval, SamplingDistribution
from tailfast._results.report import (
    Report,
    ReportRow,
    alpha_phrase,
    basis_row,
    law_row,
    method_row,
    moments_row,
    note_rows,
)
from tailfast._results.reported import Reported

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Result(Answers, Reported):
    """An estimate of the tail P(X > x) ~ C x^-alpha. Printing it gives a short report.

    Attributes
    ----------
    method : str
        The estimator.
    alpha : float
        The tail index. Smaller is heavier.
    n : int
        How many values were used.
    k : int
        How many of them the estimate rests on.
    threshold : float
        Where the tail starts, in the data's units.
    notes : tuple of Note
        Warnings about the data.

    Examples
    --------
    >>> import tailfast as tf
    >>> print(tf.hill([1, 2, 4, 8, 16], k=4))
    Tail index alpha = 0.577, 95% interval 0.157 to 1.26
      tail        P(X > x) falls like x^-0.577 above 1
      rests on    the top k = 4 of n = 5 values
      also called xi = 1.73, density exponent = 1.58
      moments     the mean is possibly infinite; the variance is infinite
      method      hill; interval: exact gamma
    """

    method: str
    alpha: float
    n: int
    k: int
    threshold: float
    notes: tuple[Note, ...] = ()
    _distribution: SamplingDistribution = field(repr=False)
    _orientation: Orientation = field(repr=False)
    _curve: Curve | None = field(default=None, repr=False, compare=False)  # Else Weissman's line.

    @property
    def stderr(self) -> float:
        """The standard error of `alpha`."""
        return self._distribution.stderr

    @property
    def xi(self) -> float:
        """The extreme value index, 1 / alpha."""
        return 1 / self.alpha

    @property
    def density_exponent(self) -> float:
        """The exponent of the density, alpha + 1."""
        return self.alpha + 1

    @property
    def tail(self) -> TailName:
        """Which tail was measured."""
        return self._orientation.tail

    @property
    def interval_method(self) -> str:
        """The method behind `stderr` and the intervals."""
        return self._distribution.name

    @lists_keywords
    def confidence_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `alpha`.

        Parameters
        ----------
        confidence_level : float, optional
            Between 0 and 1.

        Examples
        --------
        >>> import tailfast as tf
        >>> round(tf.hill([1, 2, 4, 8, 16], k=4).confidence_interval().high, 2)
        1.26
        """
        return self._distribution.interval(as_level(confidence_level))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON types, with infinity as ``"Infinity"``.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.hill([1, 2, 4, 8, 16], k=4).to_dict()["threshold"]
        1.0
        """
        public = {f.name: getattr(self, f.name) for f in fields(self) if f.name[0] != "_"}
        derived = {
            "stderr": self.stderr,
            "confidence_interval": self.confidence_interval(0.95)[:],
            "confidence_level": 0.95,
            "interval_method": self.interval_method,
            "xi": self.xi,
            "density_exponent": self.density_exponent,
            "tail": self.tail,
            "endpoint": self._orientation.endpoint,
        }
        return {name: as_json(value) for name, value in (public | derived).items()}

    @lists_keywords
    def plot(
        self,
        x: Data | None = None,
        *,
        counts: Data | None = None,
        title: str | None = None,
        figure: "Figure | None" = None,
    ) -> "Figure":
        """Draw one page: the report, the survival curve and its fit, the Hill path, the Sum plot.

        This needs the ``plot`` extra. If the threshold is not positive, the logarithms are of the
        values raised above zero, and the axis is still labelled in the data's units.

        Parameters
        ----------
        x : array_like or summary, optional
            The data that were fitted. A result of `fit` needs none. Without them, other results
            draw only their report and their fitted curve.
        counts : array_like, optional
            How many times each value of `x` occurred.
        title : str, optional
            A line above the report. It is drawn as it is written.
        figure : matplotlib.figure.Figure, optional
            An empty figure to draw on. By default, a new one of pyplot's.

        Returns
        -------
        matplotlib.figure.Figure
            Its ``savefig`` writes the page to a file.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> from matplotlib.figure import Figure
        >>> result = tf.fit(np.random.default_rng(0).pareto(1.5, 10_000))
        >>> [ax.get_title("left") for ax in result.plot(figure=Figure((10, 7))).axes]
        ['Survival curve', 'Hill path', 'Sum plot']
        """
        from tailfast.plot.page import page

        return page(self, x, counts, title, figure)

    def _fitted_curve(self) -> Curve:
        if self._curve is not None:
            return self._curve
        threshold = float(self._orientation.orient(self.threshold))
        return ParetoCurve(
            threshold, (self.k + 1) / (self.n + 1), self.k, self.alpha, self._distribution
        )

    def _last_seen_hazard(self) -> float:
        """Return the cumulative hazard of the largest value, past which answers extrapolate."""
        return math.log(self.n)

    def _report(self) -> Report:
        headline = f"Tail index {alpha_phrase(self.alpha, *self.confidence_interval())}"
        return Report(headline, [*self._power_law_rows(), *self._closing_rows()])

    def _power_law_rows(self) -> list[ReportRow]:
        """Say what alpha means."""
        low, high = self.confidence_interval()
        names = f"xi = {self.xi:.3g}, density exponent = {self.density_exponent:.3g}"
        rows = [
            law_row(self._orientation, figures(self.alpha, low, high)[0], self.threshold),
            basis_row(self.k, self.n),
            ReportRow("also called", names),
        ]
        premise = self._premise_of_moments()
        return rows if premise is None else [*rows, moments_row(premise, low, high)]

    def _closing_rows(self) -> list[ReportRow]:
        details = map(ReportRow._make, self._details())
        return [*details, method_row(self.method, self.interval_method), *note_rows(self.notes)]

    def _objection(self) -> str | None:
        """Return why `alpha` must not lead the report, if so."""
        return None

    def _premise_of_moments(self) -> str | None:
        """Return the words before what `alpha` says of the moments, or None if it says nothing."""
        return None if self._orientation.is_bounded else ""

    def _details(self) -> list[tuple[str, str]]:
        """Return the labelled lines that a method adds to the report."""
        return []


# The rest of tailfast reads a result's private parts through these, so that users see none.


def orientation_of(result: Result) -> Orientation:
    """Return how the measured tail maps to large positive values."""
    return result._orientation


def distribution_of(result: Result) -> SamplingDistribution:
    """Return the distribution from which the intervals of alpha are read."""
    return result._distribution


def curve_of(result: Result) -> Curve:
    """Return the curve from which the answers are read."""
    return result._fitted_curve()


def is_extrapolated(result: Result, q: float) -> bool:
    """Return whether the sample is too small to be expected to hold a value beyond quantile `q`."""
    return bool(is_past_the_data(-np.log1p(np.array(-q)), result._last_seen_hazard()))


def objection_to(result: Result) -> str | None:
    """Return why `alpha` must not lead a report, if so."""
    return result._objection()


def as_json(value: Any) -> Any:
    """Return `value` in types that strict JSON can hold. Named tuples become objects."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return value
