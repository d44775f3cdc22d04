"""Danielsson, de Haan, Peng and de Vries's (2001) double bootstrap.

A resample is never written out. Its order statistics are drawn directly at ranks 1% apart, and the
values between two of them enter by their mean given those two. What that leaves out is about a
ten-thousandth of the statistic's variance, and the cost no longer grows with n.
"""

import math
from typing import Literal, get_args

import numpy as np

from tailfast._base.arguments import as_count, check_choice
from tailfast._base.errors import FIT, Message
from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._rules.rule import Choice, clip, require_depth, sample_size
from tailfast._summaries.summary import Ranked

Form = Literal["danielsson", "qi"]

_GROWTH = 1.01
_LAST_SHARE = 0.99  # Of a resample; its very bottom says nothing about its top.
_RETRIES = 50
_RETRY_STEP = 0.005  # Each retry starts its search this share of the sample further down.
_BIASED = 13  # The squared statistic over its variance: one from resampling, and z = 3.5 squared.
_PASSED = 26  # The same with z = 5, as the statistic is skewed at small k,
_STEADY = 30  # and wild under this one.
_BATCH = 32  # Resamples whose arrays stay in the cache.
_NO_BIAS = Note("no-bias", "The rule finds no clear bias to stop at, so chance decides its k.")
_TOO_DEEP = Note(
    "rejected",
    Message(
        "The data show a clear bias at a smaller k, so the rule's minimum is false and its k is "
        "too large. Use ",
        FIT,
        ", or another rule.",
    ),
)
_FALSE_MINIMA = Note("fallback", "The rule finds only false minima, so k rests on one size alone.")


def double_bootstrap(
    ranked: Ranked,
    *,
    n_resamples: int = 500,
    form: Form = "danielsson",
    rng: "np.random.Generator | int | None" = 0,  # Quoted: numpy.random is slow to import.
) -> Choice:
    """Scale up the k at which (M2 - 2 M1^2)^2 is least in resamples of two smaller sizes."""
    check_choice("form", form, get_args(Form))
    n_resamples, size = as_count("n_resamples", n_resamples), sample_size(ranked)
    require_depth(ranked, size - 1)
    resampler, generator = Resampler(ranked.oriented), np.random.default_rng(rng)
    n1 = int(size / math.sqrt(2))
    n2 = n1 * n1 // size
    ranks1, ranks2 = candidates(n1), candidates(n2)
    errors1, hills = resampler.errors(n1, ranks1, n_resamples, generator)
    errors2, _ = resampler.errors(n2, ranks2, n_resamples, generator)
    trace = {"k": ranks1, "error": errors1}
    notes: tuple[Note, ...] = ()
    if ranks1.size < ranks1[-1]:
        notes = (Note("thinned", "The rule tried values of k 1% apart."),)

    # Tied top values give the statistic a false zero.
    start = max(2, 2 * int(np.count_nonzero(ranked.oriented == ranked.oriented[0])))
    for retry in range(_RETRIES + 1):
        first = start + int(retry * _RETRY_STEP * size)
        k1, k2 = _least(ranks1, errors1, first), _least(ranks2, errors2, first)
        if k2 <= k1:  # Otherwise one of them is a false minimum.
            break
    details = {"k1": float(k1), "k2": float(k2), "n1": float(n1), "n2": float(n2)}
    squares, variances = ranks1 * errors1, 4 * hills**4
    if (squares > _PASSED * variances)[(ranks1 >= max(start, _STEADY)) & (ranks1 < k1)].any():
        notes += (_TOO_DEEP,)
    elif not (squares > _BIASED * variances)[ranks1 >= k1].any():
        notes += (_NO_BIAS,)
    if k2 > k1:
        return Choice(k1 * size // n1, trace, (*notes, _FALSE_MINIMA), details)
    share = math.log(k1) / math.log(n1)
    power = (1 - share) * (2 if form == "danielsson" else 1)
    k, clipped = clip(k1 * k1 / k2 * (share / (2 - share)) ** power + 0.5, size)
    return Choice(k, trace, notes + clipped, details | {"rho": share / (2 - 2 * share)})


def candidates(size: int) -> Ints:
    """Return the values of k to try in a resample: every one up to 100, then 1% apart."""
    last = min(int(_LAST_SHARE * size), size - 1)
    grown = _GROWTH ** np.arange(math.log(last) / math.log(_GROWTH))
    return np.unique(np.r_[grown.astype(np.int64), last])


def _least(ranks: Ints, errors: Floats, first: int) -> int:
    start = min(int(np.searchsorted(ranks, first)), ranks.size - 1)
    return int(ranks[start + errors[start:].argmin()])


class Resampler:
    """Draws the log moments of the top of resamples from positive, descending values."""

    def __init__(self, values: Floats) -> None:
        self._logs = np.log(values) - math.log(values[0])
        self._totals = [np.r_[0, (self._logs**order).cumsum()] for order in (1, 2)]

    def errors(
        self, size: int, k: Ints, n_resamples: int, generator: "np.random.Generator"
    ) -> tuple[Floats, Floats]:
        """Return the means of (M2 - 2 M1^2)^2 and of M1 at each `k`, in resamples of `size`."""
        errors, hills = np.zeros(k.size), np.zeros(k.size)
        for done in range(0, n_resamples, _BATCH):
            first, second = self._moments(size, k, min(_BATCH, n_resamples - done), generator)
            errors += ((second - 2 * first**2) ** 2).sum(axis=0)
            hills += first.sum(axis=0)
        return errors / n_resamples, hills / n_resamples

    def _moments(
        self, size: int, k: Ints, rows: int, generator: "np.random.Generator"
    ) -> tuple[Floats, Floats]:
        # Uniform order statistics are sums of gamma variables over their total.
        steps = np.diff(np.r_[0, 1, k + 1, size + 1])
        sums = generator.standard_gamma(steps, (rows, steps.size)).cumsum(axis=1)
        places = sums[:, :-1] * (self._logs.size / sums[:, -1:])
        index = np.minimum(places.astype(np.int64), self._logs.size - 1)
        logs, inside = self._logs[index], places - index
        density = (steps[1:-1] - 1) / np.maximum(np.diff(places), 1e-300)
        first, second = (
            (own[:, :-1] + density * np.diff(total[index] + inside * own)).cumsum(axis=1) / k
            for total, own in zip(self._totals, (logs, logs**2), strict=True)
        )
        level = logs[:, 1:]
        return first - level, second - level * (2 * first - level)
