"""Drees and Kaufmann's (1998) rule: time how soon Hill's estimates drift beyond their noise."""

import math
from typing import Literal

import numpy as np

from tailfast._base.errors import FIT, DataError
from tailfast._base.notes import Note
from tailfast._base.parameters import as_rho
from tailfast._base.types import Floats
from tailfast._results.intervals import safe_exp
from tailfast._rules.rule import Choice, clip, require_depth, sample_size
from tailfast._summaries.summary import Ranked

_POWER = 0.7  # The second bound is the first to this power.
_SHARE = 0.6  # rho comes from the drifts at one depth and at this share of it.
_SHRINK = 0.9


def drees_kaufmann(ranked: Ranked, *, rho: float | Literal["free"] = "free") -> Choice:
    """Estimate the k of least squared error from where the drift first passes two bounds."""
    given, size = as_rho(rho, "free"), sample_size(ranked)
    require_depth(ranked, size - 1)
    k = np.arange(1, size, dtype=np.float64)
    hills, noise, pilot_k = ranked.sums / k, 1 / np.sqrt(k), int(2 * math.sqrt(size))
    if (pilot := float(hills[pilot_k - 1])) == 0:
        raise DataError(
            f"the top {pilot_k + 1:,} values are all equal, which leaves the rule no pilot "
            "estimate; use ",
            FIT,
        )
    bound, notes = 2.5 * pilot * size**0.25, list[Note]()
    if not _stop(hills, noise, max(bound, bound**_POWER)):
        message = "Hill's estimates never drift past the rule's bound, so it was lowered."
        notes.append(Note("fallback", message))
        # This ends once the bounds are under the drift at the last k.
        if not _drift(hills, hills.size):
            raise ValueError("Hill's estimate is the same at every k, so the rule has no answer")
        while not _stop(hills, noise, max(bound, bound**_POWER)):
            bound *= _SHRINK
    far, near = (_stop(hills, noise, value) for value in (bound, bound**_POWER))
    if isinstance(given, str):
        earlier = _drift(hills, max(int(_SHARE * near), 1))
        given = earlier and math.log(earlier / _drift(hills, near)) / math.log(_SHARE) - 0.5
        if given <= 0:
            given = 1.0
            notes.append(Note("fallback", "The drift does not determine rho, so it is taken as 1."))
    log_k = (
        math.log(2 * given * pilot**2) / (1 + 2 * given)
        - math.log1p(2 * given) / given
        + (math.log(near) - _POWER * math.log(far)) / (1 - _POWER)
    )
    chosen, clipped = clip(safe_exp(log_k), size)
    drifts = [_drift(hills, near), _drift(hills, far)]
    trace = {"k": np.array([near, far]), "drift": np.array(drifts)}
    return Choice(chosen, trace, (*notes, *clipped), {"rho": given, "bound": bound})


def _drift(hills: Floats, k: int) -> float:
    """Return the largest sqrt(i) |H(i) - H(k)| for i up to `k`."""
    return float((np.sqrt(np.arange(1, k + 1)) * np.abs(hills[:k] - hills[k - 1])).max())


def _stop(hills: Floats, noise: Floats, bound: float) -> int:
    """Return the first k whose drift exceeds `bound`, or 0: where H(k) leaves an earlier band."""
    is_out = hills > np.minimum.accumulate(hills + bound * noise)
    is_out |= hills < np.maximum.accumulate(hills - bound * noise)
    return int(is_out.argmax()) + 1 if is_out.any() else 0
