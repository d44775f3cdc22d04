"""Hill (1975), Table 1: the 30 largest cities of the United States in 1940."""

import tailfast as tf
from bench.papers.cell import Caveat, Cell

# By rank: the size, U, alpha0, alpha1, H and n C1.
PRINTED = [
    (7_455_000, 0.79, 1.27, 2.54, None, 8.3e16),
    (3_397_000, 1.13, 1.04, 1.57, 0.06, 2.1e10),
    (1_931_000, 0.52, 1.23, 1.64, 0.28, 6.3e10),
    (1_623_000, 0.30, 1.46, 1.82, 0.81, 9.2e11),
    (1_504_000, 2.69, 0.92, 1.10, 3.05, 2.2e7),
    (878_000, 0.13, 1.08, 1.26, 5.07, 2.0e8),
    (859_000, 0.36, 1.18, 1.35, 6.47, 7.7e8),
    (816_000, 0.45, 1.25, 1.41, 7.51, 1.8e9),
    (771_000, 1.24, 1.18, 1.31, 6.90, 4.5e8),
    (672_000, 0.13, 1.29, 1.42, 8.99, 2.0e9),
    (663_000, 0.47, 1.34, 1.46, 9.80, 3.5e9),
    (635_000, 0.94, 1.31, 1.42, 9.45, 2.0e9),
    (587_000, 0.25, 1.38, 1.49, 10.99, 5.2e9),
    (576_000, 2.12, 1.21, 1.30, 11.16, 3.8e9),
    (495_000, 0.09, 1.29, 1.38, 13.45, 1.1e9),
    (492_000, 1.22, 1.25, 1.32, 12.82, 5.3e8),
    (456_000, 1.00, 1.23, 1.30, 12.52, 3.8e8),
    (430_000, 1.35, 1.19, 1.25, 12.03, 1.9e8),
    (399_000, 0.58, 1.21, 1.27, 12.53, 2.4e8),
    (387_000, 0.10, 1.26, 1.32, 14.50, 5.2e8),
    (385_000, 0.95, 1.25, 1.31, 14.27, 4.2e8),
    (368_000, 2.73, 1.13, 1.18, 16.10, 7.0e7),
    (325_000, 0.21, 1.16, 1.21, 17.81, 1.2e8),
    (322_000, 0.22, 1.20, 1.25, 19.52, 1.9e8),
    (319_000, 1.04, 1.19, 1.24, 19.19, 1.6e8),
    (306_000, 0.09, 1.23, 1.28, 21.42, 2.8e8),
    (305_000, 0.24, 1.26, 1.31, 23.09, 4.3e8),
    (302_300, 0.01, 1.31, 1.36, 25.81, 7.9e8),
    (302_200, 0.10, 1.35, 1.40, 28.23, 1.4e9),
]
CITIES = [*(row[0] for row in PRINTED), 301_200]


def cells(samples=None):
    spacings = tf.path(CITIES).spacings
    for k, (_, spacing, alpha0, alpha1, h, c1) in enumerate(PRINTED, start=1):
        joint = tf.hill(CITIES, k, form="joint")
        yield Cell(f"k={k} U", spacing, spacings[k - 1], 0.006)
        yield Cell(f"k={k} alpha0", alpha0, tf.hill(CITIES, k).alpha, 0.006)
        yield Cell(f"k={k} alpha1", alpha1, joint.alpha, 0.006)
        if h is not None:
            yield Cell(f"k={k} H", h, tf.exponentiality_test(CITIES, k).statistic, 0.02)
        misprint = Caveat("the exponent is misprinted", c1 / 10, 0.003 * c1) if k == 14 else None
        yield Cell(f"k={k} n C1", c1, joint.n * joint.c, 0.03 * c1, misprint)
    binned = tf.exponentiality_test(CITIES, 29, statistic="chi-square", cuts=[0.5, 1])
    yield Cell("k=29 chi-square", 0.3, binned.statistic, 0.05)
