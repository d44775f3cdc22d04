"""List a quantile of each run of an experiment, and find a run that is an outlier."""

import math
from typing import Any, NamedTuple

import numpy as np

from tailfast._base.types import Floats
from tailfast._fit.samples import Side
from tailfast._fit.unevenness import run_levels
from tailfast._results.figures import level_figures, name_text, quantile_name
from tailfast._results.intervals import Z

_MOST_LISTED = 12
_STANDS_OUT, _LEAST_ERROR = 4, 0.015  # Standard errors from the other runs, and the least of one.


class RunQuantile(NamedTuple):
    """One run's quantile, in the data's units."""

    name: str
    n: int
    value: float
    low: float
    high: float
    stands_out: bool

    def to_dict(self) -> dict[str, Any]:
        """Return what JSON shows of it."""
        return {"name": self.name, "n": self.n, "value": self.value, "stands_out": self.stands_out}


def run_quantiles(side: Side, row: int, q: float) -> list[RunQuantile]:
    """Return the runs of a row, or none if it has only one."""
    own, samples = side.taken(np.array([row])), side.samples
    if own.runs.size < 2:
        return []
    levels = run_levels(own, np.array([-math.log1p(-q)]))
    with np.errstate(divide="ignore", invalid="ignore"):
        outlier = _outlier(np.log(levels))
        restored = samples.orientation.restore(levels).tolist()
    return [
        RunQuantile._make(
            [samples.name(number), int(samples.sizes[number]), *found, place == outlier]
        )
        for place, (number, found) in enumerate(zip(own.runs.tolist(), restored, strict=True))
    ]


def runs_text(runs: list[RunQuantile], q: float) -> str:
    """List the runs' quantiles, and name one that stands out."""
    shown = [level_figures(run.value, *sorted(run[3:5]))[0] for run in runs]
    text = f"{quantile_name(q)} of {len(runs):,} runs: "
    if len(runs) <= _MOST_LISTED:
        text += ", ".join(shown)
    else:
        order = np.argsort([run.value for run in runs])
        lowest, middle, highest = (shown[order[at]] for at in (0, len(runs) // 2, -1))
        text += f"from {lowest} to {highest}, and {middle} in the middle"
    for run, value in zip(runs, shown, strict=True):
        text += f". Run {name_text(run.name)} stands out, at {value}" * run.stands_out
    return text + "."


def _outlier(logs: Floats) -> int | None:
    """Return the run furthest from the median, if the others' scatter cannot explain it."""
    levels = logs[:, 0]
    if levels.size < 3 or not np.isfinite(levels).all():
        return None
    run = int(np.abs(levels - np.median(levels)).argmax())
    others = np.delete(levels, run)
    gap = levels[run] - others.mean()
    own = abs(logs[run, 1 if gap > 0 else 2] - levels[run]) / Z
    error = np.nanmax([others.std(ddof=1), own, _LEAST_ERROR])
    return run if abs(gap) > _STANDS_OUT * error else None
