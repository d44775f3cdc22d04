"""De Sousa and Michailidis (2004), Tables A.3 to A.9: the sd and the bias of alpha."""

import numpy as np
from scipy import stats

import tailfast as tf
from bench.papers.cell import Cell, rerun, widened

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
# The same from an independent simulation of the formulas, where the print does not reproduce.
RERUN = {
    ("pareto", 5000, 1.1): {"A2": (0.0247, 0.0014)},
    ("pareto", 5000, 1.5): {
        "A2": (0.0332, 0.001),
        "Sum point": (0.1503, 0.0542),
        "Sum cumulative": (0.0841, 0.0136),
    },
    ("pareto", 5000, 1.9): {"A2": (0.041, 0.0018)},
    ("inverse gamma", 1000, 1.5): {"A2": (0.1984, -0.088)},
    ("inverse gamma", 5000, 1.1): {"A2": (0.0632, -0.03)},
    ("inverse gamma", 5000, 1.5): {
        "A2": (0.1029, -0.0703),
        "Sum point": (0.1339, 0.0094),
        "Sum cumulative": (0.1721, -0.213),
    },
    ("inverse gamma", 5000, 1.9): {"A2": (0.146, -0.1303)},
    ("stable", 2000, 1.5): {"A2": (0.1607, 0.2432)},
    ("stable", 10000, 1.1): {
        "A2": (0.0499, 0.0097),
        "Hill 5%": (0.0714, 0.0089),
        "Hill 10%": (0.05, 0.0084),
    },
    ("stable", 10000, 1.5): {
        "A2": (0.0644, 0.2257),
        "Hill 5%": (0.1096, 0.1379),
        "Hill 10%": (0.0818, 0.2183),
        "Sum point": (0.1572, 0.1244),
        "Sum cumulative": (0.1816, -0.055),
    },
    ("stable", 10000, 1.9): {
        "A2": (0.2572, 1.6945),
        "A3": (0.3919, 1.3721),
        "Hill 5%": (0.2898, 1.7652),
        "Hill 10%": (0.1763, 1.649),
    },
}
# Rare choices of a tiny k make most of these sds, which doubles their standard errors.
ERRATIC = {(("pareto", 5000, 1.5), "Sum cumulative"), (("inverse gamma", 1000, 1.5), "A2")}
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


def reason(method):
    if method.startswith("Sum"):
        return "no reading of Algorithm 1 gives the printed Sum column"
    if method == "A2":
        return "the printed figures imply a far larger k than the formula gives"
    return "the printed figure is implausible"


def caveats(design, method, samples):
    """Return the caveats of the sd and of the bias."""
    if method not in RERUN[design]:
        return None, None
    why, (sd, bias) = reason(method), RERUN[design][method]
    noise = 2 * sd if (design, method) in ERRATIC else sd
    return rerun(why, sd, noise, samples), rerun(why, bias, sd, samples)


def cells(samples, designs=PRINTED):
    for design in designs:
        family, n, alpha = design
        rng = np.random.default_rng([2004, n, round(10 * alpha)])
        tops = (tf.Tail(DRAWS[family](rng, n, alpha)) for _ in range(samples))
        alphas = np.array([[METHODS[name](top).alpha for name in PRINTED[design]] for top in tops])
        for (method, (sd, bias)), found in zip(PRINTED[design].items(), alphas.T, strict=True):
            label = f"{family} n={n} alpha={alpha} {method}"
            (of_sd, of_bias), spread = caveats(design, method, samples), found.std(ddof=1)
            # The Zipf rule's sd comes from rare early stops, so 100 samples fix it only to a third.
            share = 0.35 if method == "Zipf" else 0.2
            yield Cell(f"{label} sd", sd, spread, widened(share * sd, spread, samples), of_sd)
            tolerance = widened(0.3 * min(sd, spread), spread, samples)
            yield Cell(f"{label} bias", bias, found.mean() - alpha, tolerance, of_bias)
