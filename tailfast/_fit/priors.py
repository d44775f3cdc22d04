"""The priors of the models of the tail index. `make train ARGS=priors` tunes them."""

import numpy as np

from tailfast._kernels.averaging import Models, Shape
from tailfast._kernels.posterior import Priors

# src/fit/tails.h has the terms of each. There, LOG_HAZARD is WEIBULL and HAZARD is BOUNDED.
RANK, LEVEL, LOG_HAZARD, HAZARD, SHIFTED, LOGNORMAL = Shape

# Cython checks these against the structs tf_tail and tf_body in src/fit.
TAIL_MODEL = np.dtype(
    [
        ("shape", "i4"),
        ("power", "f8"),
        # The prior of the two terms' coefficients.
        ("mean1", "f8"),
        ("mean2", "f8"),
        ("sd1", "f8"),
        ("sd2", "f8"),
        ("correlation", "f8"),
        # A threshold's log prior: per log(rank / n), at the last segment, and with each body.
        ("threshold_power", "f8"),
        ("no_body_bonus", "f8"),
        ("log_prior", "f8", (3,)),
    ],
    align=True,
)
# Of the random walk below the threshold, and of its jumps at the threshold.
BODY = np.dtype(
    [("height_sd", "f8"), ("trend_sd", "f8"), ("height_jump_sd", "f8"), ("trend_jump_sd", "f8")]
)

# fmt: off
POWER_TAILS = np.array([
    (RANK, 1.2, 0.0011, -0.0016, 0.0031, 0.004, -0.955, 0.343, 1.06, (-3.7, 0.495, -0.56)),
    (RANK, 0.523, 0.0199, 0.473, 0.279, 0.108, -0.468, 0.814, -0.679, (-4.23, -1.66, -3.63)),
    (RANK, 0.961, 0.199, 0.116, 0.113, 0.0594, 0.417, 0.858, -1.56, (-3.87, 0.458, -1.16)),
    (RANK, 0.93, -0.362, 0.28, 0.371, 0.226, -0.263, 0.884, -0.534, (-4.19, -1.66, -4.19)),
    (RANK, 1.62, -0.118, -0.0463, 0.0859, 0.0696, 0.37, 0.611, -0.0122, (-1.91, -3.14, -4.33)),
    (RANK, 3.22, 0.103, -0.0663, 0.158, 0.0811, -0.19, 0.581, -0.457, (-4.35, -0.158, -4.26)),
    (LEVEL, 1, 0.234, 0.0901, 0.622, 0.371, -0.938, 1.02, 1.25, (-4.31, 0.207, -2.48)),
    (LEVEL, 2, -0.445, 0.397, 0.763, 0.552, -0.959, 0.939, -1.11, (-4.81, 0.0891, -2.19)),
    # Set by hand, for a tail on top of a large fixed base, whose log slope is log(1 - c x).
    (LEVEL, 1, -1, 0, 0.5, 0.7, -0.5, 0.6, 0, (-3, -1, -3)),
], TAIL_MODEL)
LIGHT_TAILS = np.array([
    (LOG_HAZARD, 1.69, 1.11, 0.328, 0.168, 0.151, 0.796, 1.29, -0.266, (-2.76, 0.985, -3.28)),
    (LOG_HAZARD, 0.579, 1.2, 0.0637, 0.271, 0.304, 0.27, 1.1, 0.255, (-2.39, -1.87, -3.49)),
    (HAZARD, 1.09, 0.909, 0.264, 0.203, 0.301, -0.0854, 0.618, 0.163, (-2.85, -1.32, -3.3)),
], TAIL_MODEL)
# Two laws whose whole shape is known. They are tuned with the rest held fixed.
SHIFTED_TAILS = np.array([
    (SHIFTED, 2, -0.237, 0, 1.37, 0.0086, 0, 0.668, 2.75, (-7.01, -1.92, -6.02)),
], TAIL_MODEL)
LOGNORMAL_TAILS = np.array([
    (LOGNORMAL, 1, 1.01, 0, 0.017, 0.0184, 0, 1.2, 1.95, (-3.81, -3.54, -4.33)),
], TAIL_MODEL)
BODIES = np.array([
    (0.0105, 0.0568, 0.0109, 0.0349),
    (0.0373, 1.91, 0.0288, 0.123),
    (1.2, 0.5, 0.58, 0.282),
], BODY)
# The variance of log(xi) is these times: that within the models, that between them, and the square
# of the second term, which stands for the terms that the models leave out.
WIDENING = np.array([0.987, 1.2, 0.00142])
# fmt: on

# The shifted tail follows the power laws, so that it can give up as soon as it falls far behind.
PRIORS = Priors(
    Models(np.concatenate([POWER_TAILS, SHIFTED_TAILS, LIGHT_TAILS, LOGNORMAL_TAILS]), BODIES),
    power=len(POWER_TAILS),
    heavy=len(POWER_TAILS) + len(SHIFTED_TAILS),
    widening=WIDENING,
)
