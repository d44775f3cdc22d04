"""De Sousa and Michailidis (2004), Tables A.3 to A.9: the sd and the bias of alpha."""

import numpy as np
from scipy import stats

import tailfast as tf
from bench.papers.cell import Cell, widened

# By (distribution, n, alpha), then by method: the sd and the bias.
PRINTED = {
    ("pareto", 5000, 1.1): {
        "A2": (0.015, 0.0021),
        "A3": (0.0499, 0.012),
        "Hill all": (0.0154, 0.0011),
        "QQ all": (0.0211, -0.0018),
    },
    ("pareto", 5000, 1.5): {
        "A2": (0.0202, 0.0038),
        "A3": (0.0726, 0.0162),
        "Hill all": (0.0209, 0.0013),
        "QQ all": (0.0294, -0.0033),
        "Zipf": (0.0319, 0.0009),
        "Sum point": (0.0231, 0.0047),
        "Sum cumulative": (0.0231, 0.0047),
    },
    ("pareto", 5000, 1.9): {
        "A2": (0.0273, 0.0013),
        "A3": (0.0846, 0.0064),
        "Hill all": (0.0275, 0.0008),
        "QQ all": (0.0381, -0.0062),
    },
    ("inverse gamma", 1000, 1.5): {
        "A2": (0.1108, -0.3211),
        "A3": (0.162, -0.0464),
        "Hill 5%": (0.2134, -0.0271),
        "Hill 10%": (0.1377, -0.0866),
    },
    ("inverse gamma", 5000, 1.1): {
        "A2": (0.0325, -0.1502),
        "A3": (0.0599, -0.0199),
        "Hill 5%": (0.0687, -0.013),
        "Hill 10%": (0.0482, -0.033),
    },
    ("inverse gamma", 5000, 1.5): {
        "A2": (0.0514, -0.2599),
        "A3": (0.083, -0.0727),
        "Hill 5%": (0.0918, -0.0572),
        "Hill 10%": (0.0618, -0.0994),
        "Zipf": (0.09, -0.2479),
        "Sum point": (0.1056, -0.0611),
        "Sum cumulative": (0.1056, -0.0611),
    },
    ("inverse gamma", 5000, 1.9): {
        "A2": (0.071, -0.3881),
        "A3": (0.1161, -0.117),
        "Hill 5%": (0.1111, -0.1195),
        "Hill 10%": (0.0736, -0.1905),
    },
    ("stable", 2000, 1.5): {
        "A2": (0.1513, 0.1078),
        "A3": (0.2288, 0.199),
        "Hill 5%": (0.2575, 0.1748),
        "Hill 10%": (0.1834, 0.2404),
    },
    ("stable", 10000, 1.1): {
        "A2": (0.0389, -0.0596),
        "A3": (0.0605, 0.0145),
        "Hill 5%": (5.3822, 1.2291),
        "Hill 10%": (1.7885, 0.5758),
    },
    ("stable", 10000, 1.5): {
        "A2": (0.0774, 0.1398),
        "A3": (0.1061, 0.1512),
        "Hill 5%": (6.756, 1.6475),
        "Hill 10%": (2.0452, 0.7076),
        "Zipf": (0.1049, 0.0743),
        "Sum point": (0.1006, 0.2063),
        "Sum cumulative": (0.1006, 0.2063),
    },
    ("stable", 10000, 1.9): {
        "A2": (0.0804, -0.2635),
        "A3": (0.1053, -0.2503),
        "Hill 5%": (5.2538, 1.9633),
        "Hill 10%": (2.614, 1.0009),
    },
}
METHODS = {
    "Zipf": lambda top: tf.rank_size(top, "zipf-plot", form="dual", shift=0),
    "Sum point": lambda top: tf.hill(top, "sum-plot"),
    "Sum cumulative": lambda top: tf.hill(top, "sum-plot-cumulative"),
    "A2": lambda top: tf.hill(top, "amse"),
    "A3": lambda top: tf.hill(top, "amse-median"),
    "Hill all": lambda top: tf.hill(top, top.k),
    "QQ all": lambda top: tf.rank_size(top, top.k + 1, form="dual", shift=0),
    "Hill 5%": lambda top: tf.hill(top, (top.k + 1) // 20),
    "Hill 10%": lambda top: tf.hill(top, (top.k + 1) // 10),
}
DRAWS = {
    "pareto": lambda rng, n, alpha: 1 + rng.pareto(alpha, n),
    "inverse gamma": lambda rng, n, alpha: 1 / rng.gamma(alpha, size=n),
    "stable": lambda rng, n, alpha: stats.levy_stable.rvs(alpha, 0, size=n, random_state=rng),
}


def caveat(design, method):
    if method.startswith("Sum"):
        return "no reading of Algorithm 1 gives the printed Sum column"
    if method == "A2":
        return "the printed figures imply a far larger k than the formula gives"
    if design[:2] == ("stable", 10_000) and (method.startswith("Hill") or design[2] == 1.9):
        return "the printed figure is implausible"
    return ""


def cells(samples, designs=PRINTED):
    for design in designs:
        family, n, alpha = design
        rng = np.random.default_rng([2004, n, round(10 * alpha)])
        tops = (tf.Tail(DRAWS[family](rng, n, alpha)) for _ in range(samples))
        alphas = np.array([[METHODS[name](top).alpha for name in PRINTED[design]] for top in tops])
        for (method, (sd, bias)), found in zip(PRINTED[design].items(), alphas.T, strict=True):
            label = f"{family} n={n} alpha={alpha} {method}"
            why, spread = caveat(design, method), found.std(ddof=1)
            # The Zipf rule's sd comes from rare early stops, so 100 samples fix it only to a third.
            share = 0.35 if method == "Zipf" else 0.2
            yield Cell(f"{label} sd", sd, spread, widened(share * sd, spread, samples), why)
            tolerance = widened(0.3 * min(sd, spread), spread, samples)
            yield Cell(f"{label} bias", bias, found.mean() - alpha, tolerance, why)
