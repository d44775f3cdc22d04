"""Regressions between log rank and log size."""

import math
import numbers
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from tailfast._base.arguments import as_finite, check_choice, lists_keywords
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.bursts import dependence_of
from tailfast._diagnostics.ties import all_equal
from tailfast._kernels.moments import rank_size_lines
from tailfast._methods.rows import RowEstimates, columns_of_distributions
from tailfast._results.curves import ParetoCurve
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import NormalDistribution
from tailfast._rules.selection import Chosen, CommonFields, K, choose_k
from tailfast._summaries.ragged import Ragged, spacings_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Ranked

Form = Literal["rank", "dual", "harmonic", "harmonic-dual"]


@dataclass(frozen=True, kw_only=True)
class RankSizeResult(PivotalResult):
    """A `Result` of the line log(rank - shift) = `intercept` - alpha log(size).

    Attributes
    ----------
    intercept : float
        In natural logarithms. A dual form's line is solved for the rank, a harmonic form has the
        harmonic number on the left, and the sizes of another tail are those of `plot.rank_size`.
    """

    intercept: float

    def _details(self) -> list[tuple[str, str]]:
        return [("intercept", f"{self.intercept:.5g}, of log rank on log size")]


@lists_keywords
def rank_size(
    x: Data,
    k: K,
    *,
    shift: float = 0.5,
    form: Form = "rank",
    dependent: bool = False,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> RankSizeResult:
    """Estimate the tail index by regressing log(rank - 1/2) on log size [1]_.

    The standard error is ``alpha * sqrt(2 / k)``. The regression's own is many times too small.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int, str or Selection
        How many values to use, or the rule that chooses it. It may be all of them; the threshold
        is then the last.
    shift : float, optional
        What to take from each rank; under 1. One half removes the leading bias.
    form : {"rank", "dual", "harmonic", "harmonic-dual"}, optional
        A dual form regresses log size on log rank. A harmonic form has the harmonic number of
        rank - 1 for log(rank - shift). ``form="dual", shift=0`` is the QQ estimator.
    dependent : bool, optional
        Whether `x` is a series in time order whose large values may come in bursts. If so, the
        intervals come from blocks, whose length is chosen from the data.

    Returns
    -------
    Result
        Also with `intercept`, and with `test`: ``result.test(1)`` tests Zipf's law.

    References
    ----------
    .. [1] Gabaix and Ibragimov (2011), J. Business and Economic Statistics 29.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.rank_size([1000 / (rank - 0.5) for rank in range(1, 51)], k=50).alpha, 6)
    1.0
    """
    check_choice("form", form, get_args(Form))
    shift = as_shift(shift)
    if form.startswith("harmonic") and shift != 0.5:
        raise ValueError(f"form={form!r} has no shift, but shift={shift} was passed")
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    if dependent:
        source.gather()
    if isinstance(k, numbers.Integral) and not isinstance(k, bool):
        ranked, used = source.first(int(k), needs_threshold=False), int(k)
        chosen = choose_k(ranked, ranked.k)
    else:
        chosen = choose_k(source, k)
        ranked, used = chosen.ranked, chosen.ranked.k
    if used < 2:
        raise ValueError(f"rank_size() fits a line, so k must be at least 2, not {used}")
    alpha, intercept = _lines(Ragged.of(ranked.oriented[:used]), form, shift)[:, 0].tolist()
    if math.isnan(alpha):
        raise all_equal(used)
    distribution, effective_k = _distribution(alpha, used), float(used)
    if dependent:
        series = source.series()
        # A value that lies e mean log excesses beyond the threshold pulls the slope by e^2/2 - e.
        blocks = dependence_of(series, ranked.level, lambda excess: excess * (excess / 2 - 1))
        distribution = NormalDistribution(
            alpha, distribution.stderr * math.sqrt(blocks.of_alpha), blocks.name
        )
        effective_k /= blocks.of_count
    fields = chosen.fields()
    fields["k"] = used
    return _result(form, shift, intercept, distribution, effective_k, ranked, fields)


def rank_size_rows(tops: Ragged, form: Form = "rank", shift: float = 0.5) -> RowEstimates:
    """Estimate every row of a table."""
    k = tops.sizes - 1
    lines = _lines(tops.first(k), form, shift)

    def result(row: int, chosen: Chosen) -> RankSizeResult:
        (alpha, intercept), ranked = lines[:, row].tolist(), chosen.ranked
        normal = _distribution(alpha, ranked.k)
        return _result(form, shift, intercept, normal, float(ranked.k), ranked, chosen.fields())

    return RowEstimates(
        columns_of_distributions(map(_distribution, lines[0].tolist(), k.tolist())), result
    )


def _lines(sizes: Ragged, form: Form, shift: float) -> Floats:
    """Return alpha and the intercept for each row of descending `sizes`: NaN if all are equal."""
    ranks = np.arange(1.0, sizes.sizes.max(initial=0) + 1)
    log_ranks = np.cumsum(1 / ranks) - 1 / ranks if "harmonic" in form else np.log(ranks - shift)
    lines = rank_size_lines(spacings_of(sizes), log_ranks, "dual" in form)
    lines[1] += lines[0] * np.log(sizes.at(0))
    return lines


def _distribution(alpha: float, k: int) -> NormalDistribution:
    return NormalDistribution(alpha, alpha * math.sqrt(2 / k), "normal, alpha sqrt(2/k)")


def _result(
    form: Form,
    shift: float,
    intercept: float,
    normal: NormalDistribution,
    effective_k: float,
    ranked: Ranked,
    fields: CommonFields,
) -> RankSizeResult:
    method = "rank-size" if form == "rank" else f"rank-size-{form}"
    return RankSizeResult(
        method="qq" if (form, shift) == ("dual", 0) else method,
        alpha=normal.alpha,
        intercept=intercept,
        _distribution=normal,
        _curve=ParetoCurve(ranked.level, ranked.share, effective_k, normal.alpha, normal),
        **fields,
    )


def as_shift(value: object) -> float:
    """Return a `shift` that leaves every rank positive."""
    if (shift := as_finite("shift", value)) >= 1:
        raise ValueError(f"shift must be under 1, so that every rank stays positive, not {value}")
    return shift


def qq_estimates(ranked: Ranked) -> Floats:
    """Return the QQ estimator at k = 1, 2, ...: NaN while the line is undefined."""
    k = np.arange(1, ranked.k + 1)
    sizes = -np.cumsum(np.r_[0, ranked.spacings / k])[:-1]  # log(X(i) / X(1)), with all its digits.
    ranks = np.log(k)
    total = ranks.cumsum()
    cross = total * sizes.cumsum() / k - (ranks * sizes).cumsum()
    spread = (ranks**2).cumsum() - total**2 / k
    return np.asarray(spread / np.where(sizes < 0, cross, np.nan))
