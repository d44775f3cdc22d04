"""The numbers that the kernels find in a survival curve, before any is put into words."""

import math
import struct
from typing import NamedTuple

import numpy as np

from tailfast._kernels.estimate import Diagnosis


class Outliers(NamedTuple):
    """How many of a survival curve's top bins are not part of its tail."""

    sentinels: int = 0  # No measurements: a code such as 2^31 - 1, or a wrapped clock's values.
    bins: int = 0  # Those, and below them any that lie far out or form a point mass at a cap.
    cap_level: float = math.nan  # The median of the lowest mass, or the least far value; oriented.
    is_filled: bool = False  # The mass is one value that was repeated, and the tail goes on.

    @property
    def is_capped(self) -> bool:
        """Whether a point mass or a wide gap ends the tail."""
        return self.bins > self.sentinels and not self.is_filled


class Estimate(NamedTuple):
    """The numbers of one fit, or an array of each for the rows of a table. Levels are oriented."""

    diagnosis: int = Diagnosis.TOO_FEW  # The grounds of the verdict, or why there is no fit.
    alpha: float = math.nan
    log_sd: float = math.nan  # Of log(alpha).
    k: int = 0
    threshold: float = math.nan
    distinct: int = 0  # How many bins the tail has.
    mode_low: float = math.nan  # The ends of the clearest narrow mode, if there is one.
    mode_high: float = math.nan
    sentinel_bins: int = 0  # These four are `outliers`.
    outlier_bins: int = 0
    cap_level: float = math.nan
    is_filled: int = 0
    ramp_step: float = 0  # The step by which the top values descend, if a tool made them.
    truncated: float = 0  # How many values of the tail a cap removed,
    fitted_n: float = 0  # and how many were fitted. With weights, both are in top values' weights.
    dispersion: float = 1  # How many values carry the information of one.
    is_overdispersed: int = 0  # The slopes showed that, beyond what was known before.
    hypothesis: int = 0  # One on which the evidence is divided,
    alpha_with: float = math.nan  # and alpha with and without it, if there is one.
    alpha_without: float = math.nan
    n: int = 0
    positives: int = 0  # How many of the n lie on the survival curve,
    bins: int = 0  # in how many bins,
    effective_n: float = 0  # and how many of equal weight they are worth.
    at_limit: int = 0  # How many lie at or past the limit of a bounded tail.

    @property
    def is_refusal(self) -> bool:
        """Whether there is no fit."""
        return self.diagnosis >= Diagnosis.TOO_FEW

    @property
    def outliers(self) -> Outliers:
        """The bins that the fit left out."""
        return Outliers(self.sentinel_bins, self.outlier_bins, self.cap_level, bool(self.is_filled))


# Cython checks this against the struct Estimate in src/fit/estimate.pyx.
ESTIMATE = np.dtype(
    [(name, "i8" if kind is int else "f8") for name, kind in Estimate.__annotations__.items()]
)
_RECORD = struct.Struct(
    "".join("q" if own is int else "d" for own in Estimate.__annotations__.values())
)


def unpacked(record: bytes) -> Estimate:
    """Return the estimate that has these bytes, in the layout of `ESTIMATE`."""
    return Estimate._make(_RECORD.unpack(record))
