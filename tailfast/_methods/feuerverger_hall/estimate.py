"""Feuerverger and Hall's estimators, which model the bias of Hill's."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import starmap
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from tailfast._base.arguments import as_count, check_choice, lists_keywords
from tailfast._base.errors import FIT, DataError, Option
from tailfast._base.notes import Note
from tailfast._base.parameters import as_numbers, as_pair, as_positive, as_rho
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.exponentiality import log_of_spacings
from tailfast._diagnostics.ties import all_equal
from tailfast._methods.feuerverger_hall.curvature import (
    Solution,
    explore,
    objective,
    solve,
    solve_rows,
)
from tailfast._methods.rows import RowEstimates, columns_of_distributions
from tailfast._results.bent_curve import BentCurve, unit_covariance
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import LogNormalDistribution, safe_exp
from tailfast._rules.selection import Chosen, K, choose_k
from tailfast._summaries.ragged import Ragged, spacings_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Ranked

Criterion = Literal["ml", "ls1", "ls2", "exploratory"]

_LOG_VARIANCE = math.pi**2 / 6  # Of the logarithm of an exponential variable.
_RHO_LIMITS = 1 / 64, 64  # Beyond these x is all but constant, or zero save at the last ranks.
_USUAL_RHO = 1.0
_FEWEST = 5
_CHI_SQUARE_95 = 3.841


@versioned
class Surface(NamedTuple):
    """An objective on a grid: ``value[i, j]`` belongs to ``rho[i]`` and ``d[j]``."""

    d: Floats
    rho: Floats
    value: Floats


@dataclass(frozen=True, kw_only=True)
class FeuervergerHallResult(PivotalResult):
    """A `Result` for the model in which U(i) has mean exp(d (i / k)^rho) / alpha.

    Attributes
    ----------
    rho : float
        The second-order exponent; the paper's beta_1.
    d : float
        The curvature. The paper's D_1 is ``d * (n / k)**rho``.
    c : float
        The paper's estimate of C, which keeps the second-order bias.
    c_corrected : float
        ``c * exp(d / rho)``, which removes it.
    """

    rho: float
    d: float
    c: float
    c_corrected: float
    _curve: BentCurve = field(repr=False)
    _spacings: Floats = field(repr=False, compare=False)
    _squares: bool = field(repr=False)

    def residuals(self) -> Floats:
        """Return each spacing over its fitted mean: standard exponential if the model holds.

        Examples
        --------
        >>> import tailfast as tf
        >>> x = [100 / rank + 1 for rank in range(1, 101)]
        >>> round(float(tf.feuerverger_hall(x, k=50).residuals().mean()), 6)
        1.0
        """
        return self.alpha * _detrended(self._spacings, self.d, self.rho)

    @lists_keywords
    def surface(self, d: ArrayLike | None = None, rho: ArrayLike | None = None) -> Surface:
        """Return ``(d, rho, value)``: the objective on a grid, with alpha at its best.

        The objective is the negative log-likelihood per spacing, less 1, or after least squares
        the mean squared residual. ``value[i, j]`` belongs to ``rho[i]`` and ``d[j]``.

        Parameters
        ----------
        d, rho : array_like, optional
            The grid. By default it spans the fit, and rho from 0.25 to 4.

        Examples
        --------
        >>> import tailfast as tf
        >>> x = [100 / rank + 1 for rank in range(1, 101)]
        >>> tf.feuerverger_hall(x, k=50).surface(d=[-1, 0, 1], rho=[1, 2]).value.shape
        (2, 3)
        """
        terms = _unbiased_logs(self._spacings) if self._squares else self._spacings
        if rho is None:
            rho = np.geomspace(min(0.25, self.rho), max(4, self.rho), 61)
        rhos = as_numbers("rho", rho)
        _check_rhos("rho", rhos.min(), rhos.max())
        if d is None:
            ridge = [solve(terms, self._squares, False, r, r).d for r in (*rhos[[0, -1]], self.rho)]
            margin = 30 / math.sqrt(self.k)  # About eight standard errors, at rho = 1.
            d = np.linspace(np.nanmin(ridge) - margin, np.nanmax(ridge) + margin, 121)
        ds = as_numbers("d", d)
        return Surface(ds, rhos, objective(terms, self._squares, ds, rhos))

    def _details(self) -> list[tuple[str, str]]:
        return [("curvature", f"d = {self.d:.3g}, rho = {self.rho:.3g} ({self._curve.mode})")]


@lists_keywords
def feuerverger_hall(
    x: Data,
    k: K,
    *,
    criterion: Criterion = "ml",
    rho: float | Literal["free", "tied"] = _USUAL_RHO,
    rho_bounds: tuple[float, float] = (0.25, 4.0),
    first_rank: int = 5,
    rounding: float | None = None,
    rng: Any = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> FeuervergerHallResult:
    """Estimate the tail index and the tail's curvature together [1]_.

    The log-spacings have mean ``exp(d * (i / k)**rho) / alpha``. With the bias in the model, `k`
    can be far larger than for `hill`.

    Parameters
    ----------
    x, k, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    criterion : {"ml", "ls1", "ls2", "exploratory"}, optional
        Maximum likelihood; least squares on the spacings' logarithms, with alpha from the
        intercept or from the straightened spacings; or least squares on the Zipf plot.
    rho : float, "free" or "tied", optional
        The second-order exponent: fixed, estimated, or equal to 1 / alpha. Fixed is the steadiest.
    rho_bounds : (float, float), optional
        Where to search, for "free" and "tied". A solution on a bound has the note `boundary`.
    first_rank : int, optional
        Where the exploratory fit starts.
    rounding : float, optional
        The unit that the data were rounded to. Each value is moved at random within it, which
        breaks the ties that least squares cannot take.
    rng : int or numpy.random.Generator, optional
        The seed for `rounding`.

    Returns
    -------
    Result
        Also with `rho`, `d`, `c`, `c_corrected`, `test`, `residuals` and `surface`. Quantiles
        follow the fitted curve.

    References
    ----------
    .. [1] Feuerverger and Hall (1999), Annals of Statistics 27.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> x = np.random.default_rng(0).standard_exponential(100_000) ** -0.5  # alpha = 2
    >>> round(tf.hill(x, k=20_000).alpha, 1), round(tf.feuerverger_hall(x, k=20_000).alpha, 1)
    (1.9, 2.0)
    """
    check_choice("criterion", criterion, get_args(Criterion))
    mode, low, high = _search_range(rho, rho_bounds)
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    if rounding is None:
        chosen = choose_k(source, k)
    else:
        chosen = _jittered(source.first(), k, as_positive("rounding", rounding), rng)
    ranked = chosen.ranked
    if ranked.k < _FEWEST:
        raise ValueError(f"feuerverger_hall() needs k of at least {_FEWEST}, not {ranked.k}")
    if ranked.oriented[0] == ranked.oriented[-1]:
        raise all_equal(ranked.k + 1)
    if criterion == "exploratory":
        fit, variance = _explore(ranked.spacings, first_rank, mode, low, high)
    else:
        squares = criterion != "ml"
        terms = _unbiased_logs(ranked.spacings) if squares else ranked.spacings
        fit = solve(terms, squares, mode == "tied", low, high)
        fit, variance = _by_criterion(fit, ranked.spacings, criterion, mode)
    distribution = _distribution(fit, variance, mode)
    alpha, log_sd = distribution.alpha, distribution.log_sd
    log_c = math.log(ranked.k / ranked.n) + alpha * math.log(ranked.oriented[-2])
    level, share = ranked.level, ranked.share
    return FeuervergerHallResult(
        method="feuerverger-hall" + f"-{criterion}" * (criterion != "ml"),
        alpha=alpha,
        rho=fit.rho,
        d=fit.d,
        c=safe_exp(log_c),
        c_corrected=safe_exp(log_c + fit.d / fit.rho),
        _distribution=distribution,
        _curve=BentCurve(level, share, ranked.k, 1 / alpha, fit.d, fit.rho, mode, log_sd),
        _spacings=ranked.spacings,
        _squares=criterion in ("ls1", "ls2"),
        **chosen.fields(*_search_notes(fit, mode, criterion, ranked.k, log_sd, (low, high))),
    )


def feuerverger_hall_rows(tops: Ragged, criterion: Criterion = "ml") -> RowEstimates:
    """Estimate every row of a table, with the usual rho and any criterion but "exploratory"."""
    terms = spacings = spacings_of(tops)
    if squares := criterion != "ml":
        with np.errstate(divide="ignore"):  # A tie leaves its row with no best fit.
            terms = terms._replace(values=np.log(terms.values) + np.euler_gamma)

    def distribution_of(row: int, fit: Solution) -> LogNormalDistribution | None:
        if (own := spacings.row(row)).size >= _FEWEST:
            with suppress(ValueError):
                return _distribution(*_by_criterion(fit, own, criterion, "fixed"), "fixed")
        return None

    fits = solve_rows(terms, squares, False, _USUAL_RHO, _USUAL_RHO)
    return RowEstimates(columns_of_distributions(starmap(distribution_of, enumerate(fits))))


def deviances_of(fit: FeuervergerHallResult, surface: Surface) -> Floats:
    """Return how far each point of a fit's `surface` lies above the best, as chi-square."""
    return _deviance(surface.value - surface.value.min(), fit.k, fit._squares)


def _deviance(excess: Floats, k: int, squares: bool) -> Floats:
    """Put an objective's `excess` over its minimum on the scale of chi-square."""
    return k * excess * (1 / _LOG_VARIANCE if squares else 2)


def _search_range(rho: object, bounds: object) -> tuple[str, float, float]:
    given = as_rho(rho, "free", "tied")
    if isinstance(given, float):
        _check_rhos("rho", given, given)
        return "fixed", given, given
    low, high = as_pair("rho_bounds", bounds, "(low, high)")
    if low >= high:
        raise ValueError(f"rho_bounds must rise, as (0.25, 4) does, not {bounds}")
    _check_rhos("rho_bounds", low, high)
    return str(given), low, high


def _check_rhos(name: str, low: float, high: float) -> None:
    if low < _RHO_LIMITS[0] or high > _RHO_LIMITS[1]:
        found = low if low < _RHO_LIMITS[0] else high
        raise ValueError(f"{name} must lie between 1/64 and 64, not {found:g}")


def _by_criterion(
    fit: Solution, spacings: Floats, criterion: str, mode: str
) -> tuple[Solution, float]:
    """Return `fit` with the log(xi) of this criterion, and its variance."""
    tied = mode == "tied"
    if not abs(fit.d) + abs(fit.log_xi) < 700:
        raise DataError(
            f"the model has no best fit to the top {spacings.size:,} values: ties or a cap leave "
            "too few distinct values at one end of them, or rho is too extreme for so few; "
            "try another k or rho, or use ",
            FIT,
        )
    inflation = _inflation(fit.d if tied else 0.0, fit.rho, mode)
    if criterion == "ls2" and not tied:
        fit = fit._replace(log_xi=math.log(_detrended(spacings, fit.d, fit.rho).mean()))
        inflation = 1 + _LOG_VARIANCE * (inflation - 1)
    elif criterion != "ml":
        inflation *= _LOG_VARIANCE
    return fit, inflation / spacings.size


@lru_cache(maxsize=16)
def _inflation(d: float, rho: float, mode: str) -> float:
    """Return k times the variance of the likelihood's log(xi). Only a tied rho makes `d` matter."""
    return float(unit_covariance(d, rho, mode)[0, 0])


def _distribution(fit: Solution, variance: float, mode: str) -> LogNormalDistribution:
    name = f"asymptotic normal in log(alpha), rho {mode}"
    return LogNormalDistribution(math.exp(-fit.log_xi), math.sqrt(variance), name)


def _explore(
    spacings: Floats, first_rank: int, mode: str, low: float, high: float
) -> tuple[Solution, float]:
    if mode == "tied":
        raise ValueError("criterion='exploratory' takes a fixed or free rho, not 'tied'")
    if spacings.size < (least := as_count("first_rank", first_rank, 2) + _FEWEST):
        raise ValueError(f"first_rank={first_rank} needs k of at least {least}")
    return explore(spacings, first_rank, low, high)


def _search_notes(
    fit: Solution, mode: str, criterion: str, k: int, log_sd: float, bounds: tuple[float, float]
) -> list[Note]:
    notes = []
    if mode != "fixed" and fit.rho in bounds:
        message = (
            f"The search ended on its bound, rho = {fit.rho:g}, so alpha and its interval depend "
            "on rho_bounds. A fixed rho is steadier."
        )
        notes.append(Note("boundary", message))
    if mode == "tied":
        losses = _deviance(fit.excess, k, criterion != "ml")
        far = np.abs(np.log(fit.rhos / fit.rho)) > 3 * log_sd
        if (far & (losses < _CHI_SQUARE_95)).any():
            rival = 1 / fit.rhos[far][losses[far].argmin()]
            message = f"alpha = {rival:.2g}, well outside the interval, fits almost as well."
            notes.append(Note("ambiguous", message))
    return notes


def _unbiased_logs(spacings: Floats) -> Floats:
    words = "criterion='ml', or pass rounding= and rng= to break the ties at random"
    remedy = Option("method", "feuerverger-hall", words)
    return log_of_spacings(spacings, remedy) + np.euler_gamma


def _detrended(spacings: Floats, d: float, rho: float) -> Floats:
    """Return the spacings without their fitted trend: the paper's W(i), in (2.13)."""
    x = (np.arange(1, spacings.size + 1) / spacings.size) ** rho
    return np.asarray(spacings * np.exp(-d * x))


def _jittered(whole: Ranked, k: K, unit: float, rng: Any) -> Chosen:
    chosen = choose_k(whole, k)
    # Every value tied with the threshold competes for the last places.
    orientation = whole.orientation
    values = orientation.restore(whole.first(whole.with_ties(chosen.ranked.k).depth - 1).oriented)
    ends = orientation.orient(values[[0, -1]][:, None] + [-unit / 2, unit / 2])
    if not (ends.min() > 0 and ends.max() < math.inf):
        raise ValueError(f"rounding={unit:g} would move values past zero or the tail's limit")
    jitter = np.random.default_rng(rng).uniform(-unit / 2, unit / 2, values.size)
    moved = orientation.orient(values + jitter)
    message = f"Each value was moved at random within the rounding unit, {unit:g}."
    notes = (*(note for note in chosen.notes if note.code != "ties"), Note("jittered", message))
    return Chosen(chosen.ranked.holding(np.sort(moved)[::-1][: chosen.ranked.k + 1].copy()), notes)
