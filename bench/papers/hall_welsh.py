"""Hall and Welsh (1985), Table 5.1: theoretical over actual RMSE of the adaptive estimates."""

import numpy as np

import tailfast as tf
from bench.papers.cell import Cell, widened

CASES = "k known", "rho known", "rho estimated"
# By n: the theoretical RMSE, then the ratio in each case.
PRINTED = {
    50: (0.235, 1.11, 0.66, 0.56),
    100: (0.187, 1.18, 0.7, 0.51),
    200: (0.148, 1.16, 0.75, 0.61),
    500: (0.109, 1.09, 0.81, 0.62),
}


def cells(samples, sizes=PRINTED):
    for n in sizes:
        rng = np.random.default_rng([1985, n])
        best = tf.optimal_k(n, c=1, d=-0.5, rho=1)
        alphas = []
        for _ in range(samples):
            top = tf.Tail(rng.standard_exponential(n), tail="near-zero")
            choices = best.k, tf.select_k(top, "hall-welsh", rho=1), "hall-welsh"
            alphas.append([tf.hill(top, k).alpha for k in choices])
        theory, *ratios = PRINTED[n]
        yield Cell(f"n={n} theoretical RMSE", theory, best.rmse, 0.001)
        for case, printed, squares in zip(
            CASES, ratios, (np.array(alphas).T - 1) ** 2, strict=True
        ):
            ratio = best.rmse / np.sqrt(squares.mean())
            sd = ratio * squares.std() / squares.mean() / 2
            yield Cell(f"n={n} {case}", printed, ratio, widened(0.12, sd, samples))
