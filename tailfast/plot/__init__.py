"""Plots of a tail. Each takes a matplotlib Axes as `ax`, or makes one, and returns it.

They need the `plot` extra. Importing this module does not import matplotlib.
"""

from tailfast.plot.along_k import alternative_hill, hill, qq, sums
from tailfast.plot.curvature import residuals, surface
from tailfast.plot.log_bins import density
from tailfast.plot.log_log import rank_size, survival, zipf

__all__ = [
    "alternative_hill",
    "density",
    "hill",
    "qq",
    "rank_size",
    "residuals",
    "sums",
    "surface",
    "survival",
    "zipf",
]
