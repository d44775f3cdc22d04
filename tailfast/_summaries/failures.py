"""The share of requests that failed, with its interval, and the test of a rise in it."""

from typing import Any, NamedTuple

import numpy as np

from tailfast._base.types import Floats

# However bursty they are, failures count as at least so many independent ones. Else one long
# outage would leave their share unknown.
_FEWEST_INDEPENDENT = 4


class Failures(NamedTuple):
    """The failed requests of a sample. Each field may also be an array, with an entry a sample."""

    count: Any = 0
    total: Any = 0  # All requests, with a value or without.
    share: Any = 0.0  # By sample weight, if they have any.
    dispersion: Any = 1.0  # Bursts and runs make so many failures count as one.

    @classmethod
    def of(cls, count: int, total: int) -> "Failures":
        """Return `count` failures among `total` requests of equal weight."""
        return cls(count, total, count / max(total, 1))

    def __add__(self, other: "Failures") -> "Failures":  # type: ignore[override]
        total = self.total + other.total
        share = (self.share * self.total + other.share * other.total) / max(total, 1)
        return Failures(self.count + other.count, total, share)

    def limit(self, side: int, error: float) -> Floats:
        """Return Clopper and Pearson's lower (-1) or upper (1) limit, wrong with chance `error`."""
        from scipy.special import betaincinv

        failed, others = self._independent_counts()
        if side < 0:
            return np.where(failed > 0, betaincinv(np.maximum(failed, 1e-9), others + 1, error), 0)
        return np.where(others > 0, 1 - betaincinv(np.maximum(others, 1e-9), failed + 1, error), 1)

    def _independent_counts(self) -> tuple[Floats, Floats]:
        most = np.maximum(self.count / _FEWEST_INDEPENDENT, 1)
        failed = self.count / np.minimum(self.dispersion, most)
        return failed, np.asarray(failed * (1 - self.share) / np.maximum(self.share, 1e-300))


def chance_of_rise(before: Failures, after: Failures, dispersion: Floats | float) -> Floats:
    """Return the one-sided p-value for a larger share of failures `after`.

    It is Fisher's exact test, on counts that are divided by their `dispersion`. Those need not be
    whole, so the hypergeometric law is replaced by the binomial one of the same variance.
    """
    from scipy.special import betainc

    total = np.maximum(before.total + after.total, 1)
    old, new = before.share * before.total, after.share * after.total
    # With weights, the evidence is still that of the failures which were seen.
    seen = (before.count + after.count) / np.maximum(old + new, 1e-300)
    finite = np.maximum(1 - (old + new) / total, 1 / total)
    old, new = (count * seen / (dispersion * finite) for count in (old, new))
    chance = betainc(np.maximum(new, 1e-9), old + 1, after.total / total)
    return np.where((after.share > before.share) & (before.total > 0), chance, 1.0)
