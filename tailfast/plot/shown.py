"""Prepare what the plots of a distribution show: the data, a fit, and the rivals of that fit."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, get_args

import numpy as np

from tailfast._base.arguments import check_choice
from tailfast._base.orientation import Orientation
from tailfast._base.types import Data, Floats, Ints, NanPolicy, TailName
from tailfast._methods.ks.alternatives import Rival, fit_rival
from tailfast._methods.ks.estimate import KsResult, power_law_of
from tailfast._results.result import Result, orientation_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Summary
from tailfast._summaries.survival import survival_of
from tailfast._summaries.tail import Tail
from tailfast.plot.styles import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE_NAMES = {
    "upper": "x",
    "negative": "-x",
    "abs": "|x|",
    "near-zero": "1 / x",
    "endpoint": "1 / (endpoint - x)",
}
# Each has its own dashes, for print and for samples that share an Axes.
_RIVAL_STYLES = {
    "lognormal": ("lognormal", "C1", (0, (5, 2))),
    "exponential": ("exponential", "C2", (0, (1, 1.5))),
    "stretched-exponential": ("stretched exponential", "C4", (0, (5, 1.5, 1, 1.5))),
    "cutoff": ("power law with cutoff", "0.15", (0, (2.5, 1.5))),
}
_POINTS = 200


class RivalLaw(NamedTuple):
    """A law that was fitted to the tail of a `KsResult`, which is this `share` of the values."""

    name: str
    log_share: Callable[[Floats], Floats]
    start: float
    share: float
    is_discrete: bool

    def levels_to(self, last: float) -> Floats:
        """Return the levels at which to draw it."""
        levels = np.geomspace(self.start, last, _POINTS)
        return np.unique(levels.round()) if self.is_discrete else levels

    def shares(self, levels: Floats) -> Floats:
        """Return the share of all the values at or beyond `levels`, which lie in the tail."""
        with np.errstate(over="ignore"):
            logs = self.log_share(np.ceil(levels) if self.is_discrete else levels)
        return np.asarray(self.share * np.exp(logs))


class Shown(NamedTuple):
    """The positive oriented values from the top down: distinct ones, or a summary's bins."""

    lows: Floats
    highs: Floats
    ranks: Ints  # How many values lie in or above each.
    n: int
    orientation: Orientation
    rivals: list[RivalLaw]

    @classmethod
    def of(
        cls,
        x: Data,
        fit: Result | None,
        against: str | Sequence[str],
        tail: TailName | None,
        endpoint: float | None,
        counts: Data | None,
        nan_policy: NanPolicy,
        workers: int,
    ) -> "Shown":
        """Check a plot's arguments, read the data, and fit the rivals."""
        names = _rival_names(against, fit)
        if fit is not None and not isinstance(fit, Result):
            raise TypeError(f"fit must be the result of an estimator, not {fit!r:.60}")
        if fit is not None and tail is None and endpoint is None:
            tail, endpoint = fit.tail, orientation_of(fit).endpoint
        source = Source(x, tail, endpoint, counts, nan_policy, workers)
        if isinstance(x, Summary) and not isinstance(x, Tail):
            lows, highs, ranks, n, _, orientation = survival_of(source)[:6]
        else:
            whole = source.first()
            top, n, orientation, source = whole.top, whole.n, whole.orientation, Source(whole)
            # Only the last of a run of ties has the right rank, and a summary may cut the last run.
            ends = np.r_[top.values[:-1] != top.values[1:], whole.known.is_complete]
            lows = highs = top.values[ends]
            ranks = top.counts().cumsum()[ends]
        if fit is not None and orientation_of(fit) != orientation:
            raise ValueError(
                f"fit describes {orientation_of(fit)}, but the plot shows {orientation}"
            )
        if not (kept := lows > 0).any():
            raise ValueError("the summary holds too few distinct values to plot")
        rivals = _rivals(source, fit, names) if fit is not None and names else []
        return cls(lows[kept], highs[kept], ranks[kept], n, orientation, rivals)

    @property
    def size_name(self) -> str:
        """What to call the oriented values."""
        return SIZE_NAMES[self.orientation.tail]


def draw_rival(
    ax: "Axes", series: Series, rival: RivalLaw, x: Floats, y: Floats, least: float
) -> None:
    """Draw a rival down to the height `least`. A light tail would squeeze the data."""
    name, color, dashes = _RIVAL_STYLES[rival.name]
    kept = y >= least
    ax.plot(x[kept], y[kept], color=series.color(color), ls=dashes, label=series.label(name))


def _rival_names(against: str | Sequence[str], fit: object) -> list[str]:
    names = list(against) if isinstance(against, list | tuple) else [against]
    for name in names:
        check_choice("against", name, get_args(Rival))
    if names and not isinstance(fit, KsResult):
        raise TypeError("rivals are fitted to the tail of ks_fit(); pass its result as fit")
    return list(map(str, names))


def _rivals(source: Source, fit: Result, names: list[str]) -> list[RivalLaw]:
    is_discrete = fit.method == "ks-discrete"
    law, n = power_law_of(source, fit.threshold, is_discrete)
    if (n, law.top.depth) != (fit.n, fit.k):
        raise ValueError(
            f"fit rests on {fit.k:,} of {fit.n:,} values, but x has {law.top.depth:,} of {n:,} "
            "there; pass the data that were fitted"
        )
    laws = {name: fit_rival(law, name, is_discrete).log_share for name in names}
    return [RivalLaw(name, laws[name], law.level, fit.k / n, is_discrete) for name in laws]
