"""Tune the priors of the models of the tail index, on the simulated laws of index_laws.py.

It starts from the guesses below, and minimises by damped Gauss-Newton steps a sum of four losses:
the log of each law's mean squared error, a proper score of the interval, the logistic loss of
telling light tails from heavy ones, and a little of the marginal likelihood.
"""

import math

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured
from scipy.special import expit

from tailfast._fit.priors import BODY, TAIL_MODEL
from tailfast._kernels.averaging import Average, Models, Shape
from tailfast._kernels.segments import choose_cuts, slopes
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tools.training import index_laws as laws

RANK, LEVEL, WEIBULL, BOUNDED, SHIFTED, LOGNORMAL = Shape
# Tuning on these two as well trades their coverage for a smaller error, so they stay a test of the
# one tail model that is set by hand.
KINDS = [kind for kind in laws.HEAVY_KINDS if kind not in (laws.base_latency, laws.smoothed)]
LAWS_PER_KIND = {10**3: 4, 10**4: 20, 10**5: 28, 10**6: 18, 10**7: 1}
SEED, STEPS = 3, 6
REPEATS = 5  # Samples of each heavy law.
DEGREES_OF_FREEDOM = 16  # Of the interval's score, so that a hopeless law cannot dominate it.
VERDICT_WEIGHT, EVIDENCE_WEIGHT = 1.0, 0.05
RIDGE = 6.0  # Holds the constants near the guesses where the samples say little.


# fmt: off
GUESSES = {
    "POWER_TAILS": np.array([
        (RANK, 1.2, 0, 0, 0.004, 0.006, -0.8, 0.4, 1.1, (-2.7, 0.4, -0.5)),
        (RANK, 0.55, -0.1, 0.4, 0.3, 0.12, -0.6, 0.8, -0.2, (-4.1, -1.7, -3.4)),
        (RANK, 0.95, 0.2, 0.15, 0.15, 0.1, 0.1, 0.7, -0.9, (-3.7, -0.6, -1)),
        (RANK, 1, -0.3, 0.3, 0.3, 0.25, -0.6, 0.6, -0.5, (-4, -1.8, -3.5)),
        (RANK, 2, 0, 0, 0.12, 0.1, 0.3, 0.55, 0.2, (-2.3, -2.3, -4.3)),
        (RANK, 3, 0.05, 0.05, 0.15, 0.12, 0, 0.55, 0, (-4, -1.5, -2.5)),
        (LEVEL, 1, 0.2, 0, 0.6, 0.3, -0.9, 1, 0.3, (-4, 0.3, -3.2)),
        (LEVEL, 2, -0.15, 0.2, 0.65, 0.38, -0.9, 0.6, -1, (-4.7, -0.4, -4)),
    ], TAIL_MODEL),
    "LIGHT_TAILS": np.array([
        (WEIBULL, 1.6, 1.1, 0.3, 0.18, 0.18, 0.7, 1, 0.5, (-2.7, 0.4, -3.1)),
        (WEIBULL, 0.5, 1.2, 0.1, 0.27, 0.29, 0.2, 1, 0.3, (-2.8, -1.7, -3.2)),
        (BOUNDED, 1.1, 0.9, 0.2, 0.22, 0.28, 0, 0.6, 0.3, (-2.7, -1.3, -3.2)),
    ], TAIL_MODEL),
    "BODIES": np.array([
        (0.02, 0.06, 0.01, 0.04),
        (0.05, 1.7, 0.05, 0.17),
        (1.1, 0.6, 0.5, 0.33),
    ], BODY),
    "WIDENING": np.array([0.85, 1.8, 0.0011]),
}
# fmt: on


def numbers_of(table):
    return structured_to_unstructured(table) if table.dtype.names else table


SIZES = [numbers_of(guess).size for guess in GUESSES.values()]


def moved(guess, steps):
    """Move a table by unconstrained `steps`, each on a scale where 1 is a large change."""
    steps = steps.reshape(numbers_of(guess).shape)
    if guess.dtype != TAIL_MODEL:
        scaled = numbers_of(guess) * np.exp(steps / 2)
        return unstructured_to_structured(scaled, BODY) if guess.dtype == BODY else scaled
    steps, table = unstructured_to_structured(steps, TAIL_MODEL), guess.copy()
    scales = {
        "mean1": 0.15,
        "mean2": 0.15,
        "threshold_power": 0.3,
        "no_body_bonus": 1,
        "log_prior": 1,
    }
    for field, scale in scales.items():
        table[field] += scale * steps[field]
    for field in ("sd1", "sd2"):
        table[field] *= np.exp(steps[field] / 2)
    table["power"] *= np.exp(steps["power"] / 4 * (guess["shape"] != LEVEL))
    table["correlation"] = np.tanh(np.arctanh(guess["correlation"]) + steps["correlation"] / 2)
    return table


def tables_at(point):
    parts = np.split(point, np.cumsum(SIZES[:-1]))
    return {name: moved(GUESSES[name], part) for name, part in zip(GUESSES, parts, strict=True)}


def draw_laws(rng, count):
    heavy = [laws.heavy_law(rng, kind) for kind in KINDS * count]
    return heavy + [laws.light_law(rng, kind) for kind in [*laws.LIGHT_KINDS] * count]


def segments_of(x):
    lows, highs, ranks, *_ = survival_of(Source(x))
    return slopes(*choose_cuts(lows, highs, ranks, 0, 1)[1:], ranks[-1], 0, 1)


def draw_samples(seed, draw_laws, laws_per_kind):
    """Return each sample's segments, its true log(xi), and the number of its law."""
    rng, drawn = np.random.default_rng(seed), []
    for n, count in laws_per_kind.items():
        for law in draw_laws(rng, count):
            number = len(drawn)
            for _ in range(REPEATS if np.isfinite(law.alpha) else 1):
                drawn.append((segments_of(law.draw(rng, n)), -np.log(law.alpha), number))
    segments, truth, numbers = zip(*(row for row in drawn if row[0].size >= 3), strict=True)
    return segments, np.array(truth), np.unique(numbers, return_inverse=True)[1]


class Objective:
    def __init__(self, samples, tables_at=tables_at):
        self.tables_at = tables_at
        self.segments, truth, self.law = samples
        self.heavy = np.isfinite(truth)
        self.truth = np.where(self.heavy, truth, 0)
        self.thresholds = np.concatenate([table["log_share"][2:] for table in self.segments])
        self.starts = np.cumsum([0, *(table.size - 2 for table in self.segments)])
        self.averages = {}

    def average(self, tails, bodies):
        """Return an `Average` of arrays over the samples, and their marginal likelihoods."""
        key = numbers_of(tails).tobytes() + bodies.tobytes()
        if key not in self.averages:
            found = Average(*np.array([*map(Models(tails, bodies).average, self.segments)]).T)
            self.averages[key] = found, found.log_evidence - self.log_prior_mass(tails)
        return self.averages[key]

    def log_prior_mass(self, tails):
        """The priors are not normalised, so merely raising them all must not count as a gain."""
        column = tails[:, None]
        log_prior = column["threshold_power"] * self.thresholds
        log_prior[:, self.starts[1:] - 1] += column["no_body_bonus"]
        log_prior[(column["shape"] == SHIFTED) & (self.thresholds < -column["power"])] = -np.inf
        mass = np.exp(tails["log_prior"]).sum(axis=1) @ np.exp(log_prior)
        return np.log(np.add.reduceat(mass, self.starts[:-1]))

    def outputs(self, point):
        """Return log(xi), the log of its sd, the log odds of a light tail, and the evidence."""
        power, light, bodies, widening = self.tables_at(point).values()
        found, likelihood = self.average(power, bodies)
        rival, rival_likelihood = self.average(light, bodies)
        log_sd = np.log(widening @ [found.within, found.between, found.curvature]) / 2
        likelihood = np.where(self.heavy, likelihood, rival_likelihood)
        return np.array([found.log_xi, log_sd, rival.log_evidence - found.log_evidence, likelihood])

    def loss(self, outputs):
        """Return the loss, and its slope and curvature in each output."""
        mean, log_sd, odds, evidence = outputs
        heavy, df = self.heavy, DEGREES_OF_FREEDOM
        error, variance = mean - self.truth, np.exp(2 * log_sd)
        mse = (np.bincount(self.law, error**2) / np.bincount(self.law))[self.law]
        score = log_sd + (df + 1) / 2 * np.log1p(error**2 / variance / df)
        weight = (df + 1) / (df * variance + error**2)
        class_weight = VERDICT_WEIGHT * np.where(heavy, 1, heavy.sum() / (~heavy).sum())
        light = expit(odds)
        total = (
            heavy @ (np.log(mse) / 2 + score)
            + class_weight @ np.logaddexp(0, np.where(heavy, odds, -odds))
            - EVIDENCE_WEIGHT * evidence.sum()
        )
        slope = [
            heavy * error * (1 / mse + weight),
            heavy * (1 - weight * error**2),
            class_weight * (light - ~heavy),
            np.full(heavy.size, -EVIDENCE_WEIGHT),
        ]
        curvature = [
            heavy * (1 / mse + weight),
            heavy * 2.0,
            class_weight * light * (1 - light),
            np.full(heavy.size, EVIDENCE_WEIGHT),
        ]
        return total, np.ravel(slope), np.ravel(curvature)

    def value(self, point):
        return self.loss(self.outputs(point))[0] + RIDGE * point @ point / 2

    def step(self, point, previous):
        self.averages.clear()
        outputs = self.outputs(point)
        _, slope, curvature = self.loss(outputs)
        nudges = 1e-4 * np.eye(point.size)
        jacobian = np.array([(self.outputs(point + h) - outputs).ravel() / 1e-4 for h in nudges])
        gradient, hessian = jacobian @ slope + RIDGE * point, (jacobian * curvature) @ jacobian.T
        trials = [
            point - length * np.linalg.solve(hessian + damping * np.eye(point.size), gradient)
            for damping in RIDGE * np.array([1, 4, 16])
            for length in (0.7, 1.5, 3, 6)
        ]
        best = min([point, *trials], key=self.value)
        # The steps zigzag along a valley, so carrying on from the one before often gains more.
        return min((best + push * (best - previous) for push in (0, 0.3, 0.7, 1.3)), key=self.value)


def listed(numbers):
    return ", ".join(f"{number:.3g}" for number in np.round(numbers, 4))


def print_tables(tables):
    for name, table in tables.items():
        if table.dtype == TAIL_MODEL:
            print(f"{name} = np.array([")
            for shape, *priors, by_body in table.tolist():
                shape = Shape(shape).name.removesuffix("_POWER")
                print(f"    ({shape}, {listed(priors)}, ({listed(by_body)})),")
            print("], TAIL_MODEL)")
        elif table.dtype == BODY:
            rows = "".join(f"    ({listed(row)}),\n" for row in table.tolist())
            print(f"{name} = np.array([\n{rows}], BODY)")
        else:
            print(f"{name} = np.array([{listed(table)}])")


def descend(objective, size, steps):
    """Return the point after some steps from the guesses, which lie at the origin."""
    point = previous = np.zeros(size)
    for step in range(steps):
        point, previous = objective.step(point, previous), point
        print(
            f"# step {step + 1}: loss {objective.value(point) / objective.heavy.sum():.4f}",
            flush=True,
        )
    return point


def scaled(laws_per_kind, effort):
    return {n: round(count * effort) for n, count in laws_per_kind.items()}


def tune(effort=1.0):
    """Print the tables, as they are written in tailfast/_fit/priors.py."""
    samples = draw_samples(SEED, draw_laws, scaled(LAWS_PER_KIND, effort))
    print_tables(tables_at(descend(Objective(samples), sum(SIZES), math.ceil(STEPS * effort))))
