"""Clauset, Shalizi and Newman's fit of a continuous or discrete power law."""

import math
from dataclasses import dataclass

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.errors import FIT, Message
from tailfast._base.notes import Note
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ks_distance import PowerLaw, check_discrete, closest_power_law
from tailfast._diagnostics.ties import ties_note
from tailfast._kernels.distances import zeta_moments
from tailfast._results.curves import ParetoCurve, Polyline
from tailfast._results.hypotheses import PivotalDistribution, PivotalResult
from tailfast._results.intervals import GammaDistribution, LogNormalDistribution
from tailfast._rules.ks import search
from tailfast._summaries.reduction import Top
from tailfast._summaries.source import Source

_STEPS = 500  # Whole numbers that a discrete curve takes one by one.
_SMOOTH = 2.0**40  # From here on, logarithms can hardly tell whole numbers apart.
_STEEP_ALPHA = 10  # Twice as far out, values are then a thousand times rarer.
_CHOSEN = Note(
    "chosen-k",
    Message(
        "The least distance chose the threshold. The interval ignores that choice, so it covers "
        "less often than it says. ",
        FIT,
        " allows for it.",
    ),
)


@dataclass(frozen=True, kw_only=True)
class KsResult(PivotalResult):
    """A `Result` for the `k` values at or beyond `threshold`, which other packages call xmin.

    Attributes
    ----------
    distance : float
        The largest gap between their distribution and the fitted one.
    """

    distance: float

    def _details(self) -> list[tuple[str, str]]:
        return [("distance", f"{self.distance:.3g}; ks_test() gives its p-value")]


@dataclass(frozen=True)
class _ZetaCurve:
    """The discrete law's P(X > x): steps, then a line through them, with the band of `line`."""

    line: ParetoCurve

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        line, start = self.line, self.line.threshold
        steps = np.r_[np.arange(_STEPS), _STEPS * 1.1 ** np.arange(150) * (1 + start / 1e5)]
        levels = start + steps.round()
        totals: Floats = np.array([zeta_moments(line.alpha, x + 1)[0] for x in levels])
        falls = (line.alpha + 1) * np.log1p((levels + 1 - start) / start)
        falls -= np.log(totals / zeta_moments(line.alpha, start)[0])
        straight = line.polyline()
        # Each step stays at its level from the end of the last one to its own.
        hazards = np.r_[0, falls[: _STEPS - 1].repeat(2), falls[_STEPS - 1 :]] + straight.hazards[0]
        log_levels = np.log(np.r_[levels[:_STEPS].repeat(2), levels[_STEPS:]])
        further = straight.hazards[straight.hazards > hazards[-1] + 1e-6]
        log_levels = np.r_[log_levels, log_levels[-1] + (further - hazards[-1]) / line.alpha]
        hazards = np.r_[hazards, further]
        if side:
            hazards[1:] = line.polyline(side, confidence).hazard(straight.log_level(hazards[1:]))
        # A trace cannot rise straight up, so each step leans a little.
        hazards = np.maximum.accumulate(hazards) * (1 + 1e-15 * np.arange(hazards.size))
        return Polyline(hazards + 1e-15 * np.arange(hazards.size), log_levels)


@lists_keywords
def ks_fit(
    x: Data,
    *,
    threshold: float | None = None,
    discrete: bool = False,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> KsResult:
    """Fit a power law from the threshold of least Kolmogorov-Smirnov distance [1]_.

    Every distinct value is tried. The paper's exponent is the result's `density_exponent`.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    threshold : float, optional
        Use the values at or beyond this level, and search for none.
    discrete : bool, optional
        Fit P(X = x) ~ x^-(alpha + 1) to whole numbers.

    Returns
    -------
    Result
        Also with `distance` and `test`.

    References
    ----------
    .. [1] Clauset, Shalizi and Newman (2009), SIAM Review 51, 661-703.

    Examples
    --------
    >>> import tailfast as tf
    >>> import numpy as np
    >>> x = np.random.default_rng(0).zipf(2.5, 100_000)
    >>> round(tf.ks_fit(x, discrete=True).density_exponent, 1)
    2.5
    """
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    found, n = power_law_of(source, threshold, discrete)
    notes: tuple[Note, ...] = ()
    if threshold is None:
        threshold, notes = source.orientation.restore(found.level), (_CHOSEN,)
    alpha, used = found.alpha, found.top.depth
    distribution: PivotalDistribution = GammaDistribution(used, used / alpha)
    if discrete:
        information = used * zeta_moments(alpha, found.level)[1]
        distribution = LogNormalDistribution(
            alpha, 1 / (alpha * math.sqrt(information)), "normal in log alpha"
        )
    line = ParetoCurve(found.level, used / n, used, alpha, distribution)
    return KsResult(
        method="ks-discrete" if discrete else "ks",
        alpha=alpha,
        n=n,
        k=used,
        threshold=float(threshold),
        notes=notes + (() if discrete else ties_note(found.top)) + _steep_note(alpha),
        distance=found.distance,
        _distribution=distribution,
        _orientation=source.orientation,
        _curve=_ZetaCurve(line) if discrete and found.level < _SMOOTH else line,
    )


def _steep_note(alpha: float) -> tuple[Note, ...]:
    if alpha <= _STEEP_ALPHA:
        return ()
    message = Message(
        f"alpha = {alpha:.3g} is too steep for a heavy tail. Almost any law fits so narrow a "
        "range of values, so the tail is more likely light, capped or offset than a power law. ",
        FIT,
        " checks its shape.",
    )
    return (Note("steep", message),)


def power_law_of(source: Source, threshold: float | None, discrete: bool) -> tuple[PowerLaw, int]:
    """Return the law from `threshold` on, or else from the best one, and n."""
    if threshold is None:
        whole = source.first()
        return search(whole, discrete), whole.n
    top, level, n = source.beyond(threshold)
    check_discrete(discrete, Top(np.r_[top.values, level]), source.orientation)
    return closest_power_law(top, discrete, level), n
