"""The constants of `fit`'s models. `python -m bench.tune` derives them."""

import numpy as np

from tailfast._kernels.averaging import Shape

RANK, LEVEL, LOG_DEPTH, DEPTH = Shape

# fmt: off
# The columns are the fields of TailModel in src/averaging.pyx.
POWER_TAILS = np.array([
    [RANK, 1.16, 0.0028, -0.0034, 0.0036, 0.006, -0.864, 0.387, 1.13, -2.67, 0.436, -0.521],
    [RANK, 0.549, -0.113, 0.419, 0.321, 0.107, -0.621, 0.852, -0.234, -4.15, -1.69, -3.38],
    [RANK, 0.936, 0.208, 0.153, 0.151, 0.0822, 0.16, 0.736, -0.926, -3.7, -0.556, -0.997],
    [RANK, 1.93, -0.0429, 0.0165, 0.122, 0.0994, 0.415, 0.552, 0.272, -2.12, -2.28, -4.3],
    [LEVEL, 1, 0.195, -0.01, 0.602, 0.292, -0.895, 1.04, 0.27, -3.97, 0.269, -3.2],
    [LEVEL, 2, -0.161, 0.238, 0.677, 0.382, -0.965, 0.62, -0.968, -4.7, -0.373, -4.04],
])
LIGHT_TAILS = np.array([
    [LOG_DEPTH, 1.61, 1.12, 0.276, 0.178, 0.182, 0.681, 1.05, 0.451, -2.69, 0.391, -3.14],
    [LOG_DEPTH, 0.528, 1.2, 0.0685, 0.272, 0.288, 0.198, 0.962, 0.31, -2.76, -1.68, -3.17],
    [DEPTH, 1.14, 0.9, 0.185, 0.221, 0.278, -0.0806, 0.631, 0.324, -2.65, -1.27, -3.22],
])
# sds of the walk's level and trend, then of their jumps at the cutoff
BODIES = np.array([
    [0.0188, 0.0599, 0.0112, 0.038],
    [0.0452, 1.75, 0.0514, 0.17],
    [1.13, 0.614, 0.517, 0.335],
])
# What multiplies the variance of log(xi) within the models, and that between them.
WIDENING = np.array([1.15, 1.82])
# fmt: on
