"""Runs whose true p99 is known."""

import numpy as np
from scipy import stats

from tools.training.series import persistent_noise

SIGMA = 0.5
P99 = stats.lognorm(SIGMA, scale=20).ppf(0.99)


def run(rng, n=4000, between=0.0, drift=0.0):
    """Return lognormal values. `between` is the run's own log level, and `drift` that of time."""
    slow = drift * persistent_noise(rng, n, n / 10) if drift else 0
    own = (SIGMA**2 - drift**2) ** 0.5 * rng.standard_normal(n)
    return 20 * np.exp(own + slow + between * rng.standard_normal())


def sketch(x, **keywords):
    import tailfast as tf

    made = tf.Sketch(unit=keywords.pop("unit", None))
    made.update(x, **keywords)
    return made


def first(gate):
    return gate.to_dict()["checks"][0]
