"""The constants of `fit`'s models. `python -m bench.tune` derives them."""

import numpy as np

from tailfast._kernels.averaging import Shape

RANK, LEVEL, LOG_DEPTH, DEPTH = Shape

# fmt: off
# The columns are the fields of TailModel in src/averaging.pyx.
POWER_TAILS = np.array([
    [RANK, 1.92, 0.0038, -0.0056, 0.0042, 0.0088, -0.759, 0.272, 1.46, -2.51, 0.676, -0.507],
    [RANK, 0.584, 0.102, 0.3, 0.334, 0.166, -0.468, 1.06, -0.524, -4.45, -2.76, -4.03],
    [RANK, 0.913, 0.235, 0.179, 0.15, 0.114, 0.148, 0.674, -0.828, -4.1, -1.28, -0.514],
    [RANK, 2.2, -0.0274, -0.0453, 0.206, 0.151, -0.349, 0.43, 0.263, -2.26, -2.4, -3.89],
    [LEVEL, 1, 0.034, -0.0082, 0.486, 0.206, -0.772, 0.823, 0.386, -4.44, 0.586, -2.3],
    [LEVEL, 2, -0.0213, -0.0441, 0.343, 0.183, -0.549, 0.548, -0.701, -3.81, -0.124, -3.89],
])
LIGHT_TAILS = np.array([
    [LOG_DEPTH, 1.13, 0.9, 0.0732, 0.154, 0.164, 0.629, 0.871, 0.341, -3.25, -1.47, -3.35],
    [LOG_DEPTH, 0.567, 1.32, 0.211, 0.183, 0.197, -0.211, 0.958, 0.0925, -2.67, 1.24, -3.43],
    [DEPTH, 0.957, 0.901, 0.0912, 0.247, 0.206, 0.22, 0.605, 0.401, -2.58, -1.2, -3.41],
])
# sds of the walk's level and trend, then of their jumps at the cutoff
BODIES = np.array([
    [0.0157, 0.0643, 0.0121, 0.0494],
    [0.0507, 1.54, 0.127, 0.538],
    [0.817, 1.24, 0.992, 0.591],
])
# What multiplies the variance of log(xi) within the models, and that between them.
WIDENING = np.array([1.08, 1.81])
# fmt: on
