"""Feuerverger and Hall (1999), Table 2: the median absolute error at n = 20,000, k = 250."""

import numpy as np

import tailfast as tf
from bench.papers.cell import Cell, rerun, widened

N, K = 20_000, 250
CRITERIA = "ml", "ls1", "ls2"
# By (alpha, rho, B), then by the treatment of rho: one figure for each criterion.
PRINTED = {
    (0.5, 1, 500): {1.0: (0.1, 0.1, 0.1), "free": (0.12, 0.13, 0.13)},
    (1, 1, 300): {1.0: (0.23, 0.22, 0.23), "free": (0.3, 0.36, 0.35), "tied": (0.47, 0.38)},
    (2, 1, 200): {1.0: (0.61, 0.57, 0.6), "free": (0.87, 0.58, 0.59)},
    (0.5, 2, 15000): {"free": (0.061, 0.071, 0.071), "tied": (0.04, 0.068)},
    (2, 0.5, 30): {"free": (1.0, 0.93, 0.92), "tied": (1.0, 1.0)},
}
# The same from an independent simulation with our search ranges, where those matter.
RERUN = {
    (1, 1, 300): {"tied": (0.404, 0.42)},
    (0.5, 2, 15000): {"tied": (0.054, 0.065)},
    (2, 0.5, 30): {"free": (0.602, 0.699, 0.701), "tied": (1.0, 1.0)},
}
# The median of a half-normal has this many times itself for its unit standard error.
NOISE = 1.17
GRID = "depends on a search range that the paper does not give"


def draw(rng, alpha, rho, b):
    """Return the K + 1 smallest of N values, from uniform order statistics drawn directly."""
    sums = rng.standard_exponential(K + 1).cumsum()
    uniforms = sums / (sums[-1] + rng.gamma(N - K))
    return tf.Tail(uniforms ** (1 / alpha) * np.exp(b * uniforms**rho), tail="near-zero")


def cells(samples, designs=PRINTED):
    for alpha, rho, b in designs:
        rng = np.random.default_rng([1999, b])
        tops = [draw(rng, alpha, rho, b) for _ in range(samples)]
        for mode, figures in PRINTED[alpha, rho, b].items():
            # A tied search needs a bracket on alpha: 0.25 to 2, or 1 to 3 where the truth is 2.
            bounds = (0.25, 4) if mode != "tied" else (1 / 3, 1) if alpha == 2 else (0.5, 4)
            reruns = RERUN.get((alpha, rho, b), {}).get(mode, [None] * len(figures))
            for criterion, printed, expected in zip(CRITERIA, figures, reruns, strict=False):
                options = {"criterion": criterion, "rho": mode, "rho_bounds": bounds}
                errors = [abs(tf.feuerverger_hall(top, K, **options).alpha - alpha) for top in tops]
                measured = np.median(errors)
                tolerance = widened(
                    (0.1 if mode == 1 else 0.35) * printed, NOISE * measured, samples
                )
                label = f"alpha={alpha} rho={rho} B={b} {criterion} rho={mode}"
                caveat = expected and rerun(GRID, expected, NOISE * expected, samples)
                yield Cell(label, printed, measured, tolerance, caveat)
