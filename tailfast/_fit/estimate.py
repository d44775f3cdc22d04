"""What the kernels find in a survival curve, before any of it is put into words."""

import math
from typing import NamedTuple

import numpy as np

from tailfast._fit.priors import PRIORS
from tailfast._kernels.estimate import Diagnosis, estimate
from tailfast._summaries.survival import SurvivalCurve


class Outliers(NamedTuple):
    """How many of a survival curve's top bins are not part of its tail."""

    sentinels: int = (
        0  # No measurements: a sentinel such as 2^31 - 1, or a wrapped clock's readings.
    )
    bins: int = 0  # Those, and below them any that lie far out or form a point mass at a cap.
    cap_level: float = math.nan  # The median of the lowest pile, or the least far value; oriented.
    is_filled: bool = False  # The pile is one value that was repeated, and the tail goes on.

    @property
    def is_capped(self) -> bool:
        """Whether a pile or a wide gap ends the tail."""
        return self.bins > self.sentinels and not self.is_filled


class Estimate(NamedTuple):
    """The numbers of one fit. Levels are oriented."""

    diagnosis: int  # A `Diagnosis`: the grounds of the verdict, or why there is no fit.
    alpha: float
    log_sd: float  # Of log(alpha).
    k: int
    threshold: float
    distinct: int  # How many distinct values the tail takes.
    mode_low: float  # The ends of the clearest mode, or NaN.
    mode_high: float
    sentinel_bins: int  # These four are `outliers`.
    outlier_bins: int
    cap_level: float
    is_filled: int
    ramp_step: float  # The step by which the top values descend, if a tool made them; or 0.
    truncated: float  # How many values of the tail a cap removed,
    fitted_n: float  # and how many were fitted. For sampled data, both are in top values' weights.
    dispersion: float  # How many values carry the information of one.
    is_overdispersed: int  # The slopes showed that, beyond what was known before.
    # A hypothesis on which the evidence is divided, and alpha with and without it; or else NaN.
    # Older pickles of tables lack these.
    hypothesis: int = 0
    alpha_with: float = math.nan
    alpha_without: float = math.nan

    @property
    def is_refusal(self) -> bool:
        """Whether there is no fit."""
        return self.diagnosis >= Diagnosis.TOO_FEW

    @property
    def outliers(self) -> Outliers:
        """The bins that the fit left out."""
        return Outliers(self.sentinel_bins, self.outlier_bins, self.cap_level, bool(self.is_filled))


# Cython checks this against the struct Estimate in src/fit.
ESTIMATE = np.dtype(
    [(name, "i8" if kind is int else "f8") for name, kind in Estimate.__annotations__.items()]
)


def estimate_of(survival: SurvivalCurve, share: float = 1.0) -> Estimate:
    """Fit `survival`. If it is lumpy, only its top `share` is used."""
    return Estimate._make(estimate(PRIORS, survival, share).values())
