"""The power law that a fit states, with its constant, its shift and its range."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tailfast._base.orientation import Orientation
from tailfast._base.pickling import versioned
from tailfast._results.answers import Answer, as_floats, unwrapped


@versioned
@dataclass(frozen=True, kw_only=True)
class PowerLaw:
    """P(X > x) = `constant` (x + `shift`)^-`alpha`, which the data follow from `start` to `end`.

    Within that range the law gives the share of values beyond each value of the sample to within
    a fifth, apart from chance. For a `tail` other than "upper", the x of the formula is -x, abs(x),
    1 / x or 1 / (endpoint - x).

    Attributes
    ----------
    alpha : float
        The tail index of the fit.
    constant : float
        It makes the law a share of all the values, zeros included.
    shift : float
        0, unless a shifted law holds over a clearly longer range.
    start, end : float
        The ends of the range, in the data's units. `end` lies further out in the tail.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> law = tf.fit(np.random.default_rng(0).pareto(2, 100_000)).power_law  # (x + 1)^-2
    >>> round(law.constant), round(law.shift, 1), round(law.alpha, 1)
    (1, 1.0, 2.0)
    """

    alpha: float
    constant: float = field(init=False)
    shift: float
    start: float
    end: float
    _log_constant: float = field(repr=False)  # A steep law's constant can pass the largest float.
    _orientation: Orientation = field(repr=False)

    def __post_init__(self) -> None:
        constant = math.exp(self._log_constant) if self._log_constant < 709 else math.inf
        object.__setattr__(self, "constant", constant)

    def sf(self, x: ArrayLike) -> Answer:
        """Return the share of all values that the law puts beyond `x`, and at most 1.

        Outside the law's range the data say otherwise, or nothing: use the result's own `sf` there.

        Parameters
        ----------
        x : float or array_like
            Levels in the data's units.

        Examples
        --------
        >>> import numpy as np
        >>> import tailfast as tf
        >>> law = tf.fit(np.random.default_rng(0).pareto(2, 100_000)).power_law
        >>> round(law.sf(9), 2)
        0.01
        """
        shifted = np.maximum(self._orientation.orient(as_floats("x", x)) + self.shift, 0)
        with np.errstate(divide="ignore"):
            log_share = self._log_constant - self.alpha * np.log(shifted)
        return unwrapped(np.exp(np.minimum(log_share, 0)))


def log_constant_of(law: PowerLaw) -> float:
    """Return the logarithm of the constant, which is finite where that is not."""
    return law._log_constant
