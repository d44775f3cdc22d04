"""The methods of a result that give quantiles, probabilities, shortfalls, maxima and draws."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tailfast._base.arguments import as_level, lists_keywords
from tailfast._base.orientation import Orientation
from tailfast._base.types import Floats
from tailfast._results.curves import Curve
from tailfast._results.intervals import Interval
from tailfast._results.worst import hazard_of_worst, limits_of_worst

# A float for a scalar argument, and an array of the same shape for an array.
Answer: TypeAlias = Any
# Gives the estimate (side 0), or its lower (-1) or upper (1) bound at a confidence level.
Query: TypeAlias = Callable[[int, float], Floats]

_SLACK = 1e-9  # Lets a question at the very start of the curve through, despite rounding.
_ULPS = 1e-13  # Puts a level that rounding left just under a step of the curve on that step.


class Answers:
    """Quantiles, probabilities, shortfalls, worst values and draws, all read from one curve.

    "Beyond" means further out in the tail: below, for the tails "negative" and "near-zero".
    """

    _orientation: Orientation

    def _fitted_curve(self) -> Curve:
        raise NotImplementedError

    def _first_hazard(self) -> float:
        return float(self._fitted_curve().polyline().hazards[0])

    def _level(self, hazard: Floats, side: int, confidence: float) -> Floats:
        return np.exp(self._fitted_curve().polyline(side, confidence).log_level(hazard))

    def _quick_quantiles(self, q: float, sides: tuple[int, ...], confidence: float) -> list[float]:
        """Return one quantile on each of `sides` without arrays, or nothing if that takes more."""
        return []

    def _share_beyond(self, log_level: Floats, side: int, confidence: float) -> Floats:
        return np.exp(-self._fitted_curve().polyline(side, confidence).hazard(log_level + _ULPS))

    def _holds_every_value(self) -> bool:
        """Whether the curve lacks only zeros, and values that no tail of its kind can hold."""
        return False

    def _bursts_per_value(self) -> float:
        return 1.0

    def quantile(self, q: ArrayLike) -> Answer:
        """Return the level that only a share ``1 - q`` of values lies beyond.

        Parameters
        ----------
        q : float or array_like
            Probabilities under 1, within the fitted tail. They count towards the tail, so
            0.999 is a rare value for every `tail`.

        Examples
        --------
        >>> import tailfast as tf
        >>> round(tf.hill([1, 2, 4, 8, 16], k=4).quantile(0.9))
        39
        """
        if isinstance(q, float) and (found := self._quick_quantiles(q, (0,), 0.95)):
            return found[0]
        return self._estimate(self._quantile(q))

    @lists_keywords
    def quantile_interval(self, q: ArrayLike, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `quantile`.

        Examples
        --------
        >>> import tailfast as tf
        >>> low, high = tf.hill([1, 2, 4, 8, 16], k=4).quantile_interval(0.9)
        >>> low < 39 < high
        True
        """
        confidence = as_level(confidence_level)
        if isinstance(q, float) and (found := self._quick_quantiles(q, (-1, 1), confidence)):
            return Interval(min(found), max(found))
        return self._interval(self._quantile(q), confidence)

    def sf(self, x: ArrayLike) -> Answer:
        """Return the probability of a value beyond `x`.

        Parameters
        ----------
        x : float or array_like
            Levels in the data's units, within the fitted tail.

        Examples
        --------
        >>> import tailfast as tf
        >>> round(tf.hill([1, 2, 4, 8, 16], k=4).sf(39), 2)
        0.1
        """
        return self._estimate(self._sf(x))

    @lists_keywords
    def sf_interval(self, x: ArrayLike, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `sf`.

        Examples
        --------
        >>> import tailfast as tf
        >>> low, high = tf.hill([1, 2, 4, 8, 16], k=4).sf_interval(39)
        >>> low < 0.1 < high
        True
        """
        return self._interval(self._sf(x), confidence_level)

    def expected_shortfall(self, q: ArrayLike) -> Answer:
        """Return the mean of the values beyond ``quantile(q)``: infinite where there is none.

        Parameters
        ----------
        q : float or array_like
            As for `quantile`.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.hill([1, 2, 4, 8, 16], k=4).expected_shortfall(0.9)
        inf
        """
        return self._estimate(self._shortfall(q))

    @lists_keywords
    def expected_shortfall_interval(self, q: ArrayLike, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `expected_shortfall`.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.hill([1, 2, 4, 8, 16], k=4).expected_shortfall_interval(0.9).high
        inf
        """
        return self._interval(self._shortfall(q), confidence_level)

    def worst_of(self, m: ArrayLike) -> Answer:
        """Return the median of the most extreme of `m` future values.

        That is the slowest of 100 shards, or the worst request of next month. The values are taken
        as independent, unless the result has an `extremal_index`.

        Parameters
        ----------
        m : int or array_like
            How many values: at least 1, and enough that their worst lies in the fitted tail.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> result = tf.fit(1 + np.random.default_rng(0).pareto(2, 100_000))
        >>> 1000 < result.worst_of(10**6) < 1400  # The truth is 1,201.
        True
        """
        hazard = self._hazard_of_worst(m, 0.5)
        return self._estimate(lambda *bound: self._orientation.restore(self._level(hazard, *bound)))

    @lists_keywords
    def worst_of_interval(self, m: ArrayLike, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)``, which holds the most extreme of `m` future values itself.

        It allows for their randomness as well as for the error of the fit, so it does not shrink
        to a point however large the sample is.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> result = tf.fit(1 + np.random.default_rng(0).pareto(2, 100_000))
        >>> low, high = result.worst_of_interval(10**6, 0.9)
        >>> 500 < low < 650, 4000 < high < 5500  # For the true law, 578 and 4,415.
        (True, True)
        """
        confidence, first = as_level(confidence_level), self._first_hazard()
        self._hazard_of_worst(m, (1 - confidence) / 2)

        def level_at(hazard: Floats, side: int, confidence: float) -> Floats:
            return self._level(np.maximum(hazard, first), side, confidence)

        def limits_for(counts: Floats) -> Floats:
            limits = [limits_of_worst(level_at, count, confidence) for count in counts.flat]
            return np.reshape(np.transpose(limits), (2, *counts.shape))

        counts = self._independent_count(m)
        with np.errstate(over="ignore", divide="ignore"):
            low, high = limits_for(counts)
            if (rate := self._bursts_per_value()) < 1:
                # Bursts have lowered the sample's own top too, so the high end takes no discount.
                high = limits_for(np.asarray(1 + (counts - 1) / rate))[1]
            median = level_at(self._hazard_of_worst(m, 0.5), 0, confidence)
        ends = {-1: np.minimum(low, median), 1: np.maximum(high, median)}
        return self._interval(lambda side, _: self._orientation.restore(ends[side]), confidence)

    def rvs(
        self, size: int | tuple[int, ...], rng: "np.random.Generator | int | None" = None
    ) -> Floats:
        """Draw independent values from the fitted curve, as input for a simulation.

        A result of `fit` draws from its whole curve, and as many zeros as the data had values that
        are not positive. Any other result, and the fit of a `Tail` of only the top values, knows
        only the tail, and draws values beyond its start. The error of the fit is not drawn.

        Parameters
        ----------
        size : int or tuple of int
            The shape of the array.
        rng : numpy.random.Generator or int, optional
            The generator, or a seed for one.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> result = tf.fit(1 + np.random.default_rng(0).pareto(2, 100_000))
        >>> round(float(np.mean(result.rvs(100_000, rng=1) > 10)), 2)
        0.01
        """
        if not all(
            isinstance(length, int | np.integer) and length >= 0 for length in np.ravel(size)
        ):
            raise ValueError(f"size must be a whole number or a tuple of them, not {size!r:.60}")
        hazards, first = np.random.default_rng(rng).standard_exponential(size), self._first_hazard()
        if not self._holds_every_value():
            hazards += first
        with np.errstate(over="ignore", divide="ignore"):
            levels = self._level(np.maximum(hazards, first), 0, 0.95)
            values = self._orientation.restore(levels)
        return np.where(hazards < first, self._orientation.endpoint or 0.0, values)

    def _independent_count(self, m: ArrayLike) -> Floats:
        """Return how many independent values have the same worst as `m` of these."""
        counts = as_floats("m", float(m) if type(m) is int else m)  # An int may pass 64 bits.
        if (invalid := (counts < 1) | (counts == np.inf)).any():
            raise ValueError(f"m must be a finite count of at least 1, not {counts[invalid][0]:g}")
        return np.asarray(1 + self._bursts_per_value() * (counts - 1))

    def _hazard_of_worst(self, m: ArrayLike, chance: float) -> Floats:
        hazard = hazard_of_worst(self._independent_count(m), math.log(chance))
        first = self._first_hazard()
        if (hazard < first - _SLACK).any():
            fewest = (
                1
                + (math.log(chance) / math.log(-math.expm1(-first)) - 1) / self._bursts_per_value()
            )
            raise ValueError(
                f"the worst of so few values may lie outside the fitted tail, which starts at "
                f"q={-math.expm1(-first):.10g}; ask for the worst of at least {math.ceil(fewest):,}"
            )
        return np.asarray(np.maximum(hazard, first))

    def _quantile(self, q: ArrayLike) -> Query:
        hazard = self._hazard_of(q)
        return lambda *bound: self._orientation.restore(self._level(hazard, *bound))

    def _shortfall(self, q: ArrayLike) -> Query:
        hazard = self._hazard_of(q)
        return lambda *bound: (
            self._fitted_curve().polyline(*bound).mean_beyond(hazard, self._orientation)
        )

    def _sf(self, x: ArrayLike) -> Query:
        levels = as_floats("x", x)
        with np.errstate(divide="ignore"):
            log_level = np.log(np.maximum(self._orientation.orient(levels), 0))
        first = self._fitted_curve().polyline().log_levels[0]
        if (outside := log_level < first - _SLACK).any():
            start = self._orientation.restore(float(np.exp(first)))
            raise ValueError(
                f"x={levels[outside][0]:g} lies outside the fitted tail, which starts at {start:g}"
            )
        return partial(self._share_beyond, log_level)

    def _hazard_of(self, q: ArrayLike) -> Floats:
        levels = as_floats("q", q)
        if (invalid := (levels <= 0) | (levels >= 1)).any():
            raise ValueError(f"q must lie between 0 and 1, as 0.999 does, not {levels[invalid][0]}")
        hazard, first = -np.log1p(-levels), self._first_hazard()
        if (outside := hazard < first - _SLACK).any():
            hint = (
                "" if self._orientation.rises else "; q counts towards the tail, so 0.999 is rare"
            )
            raise ValueError(
                f"q={levels[outside][0]:g} lies outside the fitted tail, which starts at "
                f"q={-np.expm1(-first):.10g}{hint}"
            )
        return np.asarray(np.maximum(hazard, first))

    def _estimate(self, query: Query) -> Answer:
        with np.errstate(over="ignore", divide="ignore"):
            return unwrapped(query(0, 0.95))

    def _interval(self, query: Query, confidence_level: float) -> Interval:
        confidence = as_level(confidence_level)
        with np.errstate(over="ignore", divide="ignore"):
            ends = query(-1, confidence), query(1, confidence)
        return Interval(unwrapped(np.minimum(*ends)), unwrapped(np.maximum(*ends)))


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Check that the argument `name` is a number or an array of them."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {values!r:.60}")
    if np.isnan(array).any():
        raise ValueError(f"{name} must not be NaN")
    return array.astype(np.float64)


def unwrapped(values: Floats) -> Answer:
    """Return a float for what was a scalar."""
    return values if isinstance(values, np.ndarray) and values.ndim else float(values)
