"""Random laws with a known tail index, on which the priors of `fit` are tuned and tested.

A kind takes a generator and returns a law: its alpha and a function that draws from it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats


class Law(NamedTuple):
    alpha: float  # Infinite for a light tail.
    draw: Callable  # (generator, n) -> sample


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, options):
    return options[rng.integers(len(options))]


def pareto(g, n, alpha):
    return np.exp(g.standard_exponential(n) / alpha)


def light_body(rng):
    """Return a function that draws light-tailed positive values of about 1."""
    spread, shape = between(rng, 0.15, 0.9), between(rng, 1, 8)
    return pick(
        rng,
        [
            lambda g, n: g.lognormal(0, spread, n),
            lambda g, n: g.gamma(shape, 1 / shape, n),
            lambda g, n: g.weibull(shape**0.5, n),
            lambda g, n: np.abs(g.normal(1, spread, n)),
            lambda g, n: g.uniform(1 - spread, 1 + spread, n),
        ],
    )


def exact(rng, alpha):
    return lambda g, n: pareto(g, n, alpha)


def shifted(rng, alpha):
    shift = pick(rng, [-rng.uniform(0.2, 1), between(rng, 0.1, 3) / alpha])
    return lambda g, n: pareto(g, n, alpha) + shift


def base_latency(rng, alpha):
    """A tail that starts far from zero, as a delay on top of a fixed one does."""
    tail, base = (
        pick(rng, [exact, dagum, extreme_value])(rng, alpha),
        between(rng, 3, 60) ** (1 / alpha),
    )
    return lambda g, n: base + tail(g, n)


def smoothed(rng, alpha):
    """A weighted sum of positive heavy terms: what a queue or a moving average leaves."""
    weights, start = rng.uniform(0.7, 1) ** np.arange(rng.integers(4, 11)), pick(rng, [0, 0, 1])
    return lambda g, n: sum(weight * (pareto(g, n, alpha) - start) for weight in weights)


def burr(rng, alpha):
    rho = between(rng, 0.45, 3.5)
    return lambda g, n: np.expm1(rho * g.standard_exponential(n)) ** (1 / (rho * alpha))


def dagum(rng, alpha):
    shape = between(rng, 0.3, 5)
    return lambda g, n: np.expm1(g.standard_exponential(n) / shape) ** (-1 / alpha)


def extreme_value(rng, alpha):
    shift = pick(rng, [0, rng.uniform(-0.7, 0.7)])
    return lambda g, n: g.standard_exponential(n) ** (-1 / alpha) + shift


def student(rng, alpha):
    centre, fold = pick(rng, [0, 0, rng.uniform(-0.5, 2)]), pick(rng, [np.abs, np.asarray])
    return lambda g, n: fold(centre + g.standard_t(alpha, n))


def gamma_ratio(rng, alpha):
    """Beta prime and F laws, with the inverse gamma as their limit, perhaps raised to a power."""
    shape, power = between(rng, 0.6, 40), pick(rng, [1, 1, between(rng, 1, 2.5)])
    return lambda g, n: (g.gamma(shape, size=n) / g.gamma(alpha / power, size=n)) ** (1 / power)


def product(rng, alpha):
    body = light_body(rng)
    return lambda g, n: pareto(g, n, alpha) * body(g, n)


def plus_noise(rng, alpha):
    body, scale = light_body(rng), between(rng, 0.3, 5) / alpha
    return lambda g, n: pareto(g, n, alpha) - 1 + scale * body(g, n)


def sum_of_several(rng, alpha):
    """Sums of heavy terms, of one sign or both, which approach a stable law if alpha < 2."""
    terms, signs = rng.integers(2, 5), pick(rng, [[1.0], [-1.0, 1.0]])
    return lambda g, n: np.abs(sum(g.choice(signs, n) * pareto(g, n, alpha) for _ in range(terms)))


def stable(rng, alpha):
    """Chambers, Mallows and Stuck's construction, with any skew that leaves a right tail."""
    tilt = pick(rng, [0, rng.uniform(-0.5, 1)]) * np.tan(np.pi * alpha / 2)
    turn, fold = np.arctan(tilt), pick(rng, [np.abs, np.asarray])

    def draw(g, n):
        angle = g.uniform(-np.pi / 2, np.pi / 2, n)
        spread = np.cos((1 - alpha) * angle - turn) / g.standard_exponential(n)
        return fold(
            np.sin(alpha * angle + turn) * (spread ** (1 - alpha) / np.cos(angle)) ** (1 / alpha)
        )

    return draw


def larger_of_two(rng, alpha):
    body, scale = light_body(rng), between(rng, 3, 30) ** (1 / alpha)
    return lambda g, n: np.maximum(pareto(g, n, alpha), scale * body(g, n) ** (1 / alpha))


def spliced(rng, alpha):
    """A light body whose top share is replaced by a Pareto or generalised Pareto tail."""
    body, share = light_body(rng), between(rng, 0.015, 0.4)
    start, stretch = (
        np.quantile(body(rng, 50_000), 1 - share),
        pick(rng, [1, 1, between(rng, 0.5, 2)]),
    )

    def draw(g, n):
        x = body(g, n)
        top = x > start
        x[top] = start * (1 + stretch * (pareto(g, top.sum(), alpha) - 1))
        return x

    return draw


def mixture(share, rare, usual):
    def draw(g, n):
        count = g.binomial(n, share)
        return g.permutation(np.r_[rare(g, count), usual(g, n - count)])

    return draw


def rare_slow_path(rng, alpha):
    tail, scale = pick(rng, [exact, dagum, extreme_value])(rng, alpha), between(rng, 1, 6)
    return mixture(between(rng, 0.02, 0.5), lambda g, n: scale * tail(g, n), light_body(rng))


def two_powers(rng, alpha):
    lighter = alpha * (1 + between(rng, 0.6, 3))
    return mixture(between(rng, 0.1, 0.8), exact(rng, alpha), exact(rng, lighter))


def broken_power(rng, alpha):
    inner, depth = (
        alpha * pick(rng, [between(rng, 0.3, 0.7), between(rng, 1.4, 3)]),
        rng.uniform(1, 4),
    )

    def draw(g, n):
        e = g.standard_exponential(n)
        return np.exp(np.minimum(e, depth) / inner + np.maximum(e - depth, 0) / alpha)

    return draw


def second_mode(rng, alpha):
    centre, width = between(rng, 3, 40) ** (1 / alpha), between(rng, 0.08, 0.5) / alpha
    tail = pick(rng, [exact, dagum])(rng, alpha)
    return mixture(between(rng, 0.03, 0.4), lambda g, n: centre * g.lognormal(0, width, n), tail)


def degrees(rng, alpha):
    """Whole numbers: Zipf's law, preferential attachment, and Poisson counts of a heavy rate."""
    scale = between(rng, 1, 10)
    return pick(
        rng,
        [
            lambda g, n: g.zipf(1 + alpha, n),
            lambda g, n: g.geometric(np.exp(-g.standard_exponential(n) / alpha).clip(1e-17)),
            lambda g, n: g.poisson((scale * pareto(g, n, alpha)).clip(max=1e17)),
        ],
    )


HEAVY_KINDS = [
    exact, shifted, base_latency, smoothed, burr, dagum, extreme_value, student, gamma_ratio,
    product, plus_noise, sum_of_several, stable, larger_of_two, spliced, rare_slow_path,
    two_powers, broken_power, second_mode, degrees,
]  # fmt: skip


def heavy_law(rng, kind):
    lowest, highest = {
        stable: (1.05, 1.8),
        smoothed: (0.7, 2.2),
        degrees: (0.7, 3),
        sum_of_several: (0.7, 3),
    }.get(kind, (0.7, 4.5))
    alpha = between(rng, lowest, highest)
    return Law(alpha, kind(rng, alpha))


def generalised_pareto(rng, alpha):
    """Lomax's law, which starts at zero, or the same after a fixed delay of any size."""
    delay = pick(rng, [0, between(rng, 0.03, 30)])
    return lambda g, n: delay + g.pareto(alpha, n)


def generalised_splice(rng, alpha):
    """A light body whose top share is a generalised Pareto tail with about the same mean excess."""
    body, share = light_body(rng), between(rng, 0.05, 0.7)
    top = np.sort(body(rng, 50_000))[-int(50_000 * share) :]
    start, scale = top[0], (top.mean() - top[0]) * alpha * between(rng, 0.7, 1.4)

    def draw(g, n):
        x = body(g, n)
        above = x > start
        x[above] = start + scale * g.pareto(alpha, above.sum())
        return x

    return draw


# The first two are shifted power laws exactly. The others only look like one, with another alpha.
STEEP_KINDS = [generalised_pareto, generalised_splice, student, gamma_ratio]


def steep_law(rng, kind):
    alpha = between(rng, 2.5, 7)
    return Law(alpha, kind(rng, alpha))


def bumped_law(rng, n):
    """A steady tail with a narrow cluster near its top, which 3 to 300 of `n` values exceed."""
    law = heavy_law(rng, pick(rng, [exact, dagum, extreme_value, product]))
    beyond = between(rng, 3, min(300, n / 500))
    level = np.quantile(law.draw(rng, 50_000), 0.99) * (0.01 * n / beyond) ** (1 / law.alpha)
    share = min(max(beyond * between(rng, 1, 30), 30) / n, 0.03)
    width = between(rng, 0.003, 0.15) / law.alpha
    return Law(law.alpha, mixture(share, lambda g, n: level * g.lognormal(0, width, n), law.draw))


def _frozen(distribution):
    return lambda g, n: distribution.rvs(n, random_state=g)


LIGHT_KINDS = {
    "exponential": lambda rng: _frozen(stats.expon(pick(rng, [0, between(rng, 0.1, 5)]))),
    "normal": lambda rng: _frozen(stats.norm(pick(rng, [0, between(rng, 1, 30)]))),
    "uniform": lambda rng: _frozen(stats.uniform(pick(rng, [0, between(rng, 0.1, 10)]))),
    "gamma": lambda rng: _frozen(stats.gamma(between(rng, 0.3, 20))),
    "Weibull": lambda rng: _frozen(stats.weibull_min(between(rng, 0.4, 4))),
    "Poisson": lambda rng: _frozen(stats.poisson(between(rng, 1, 200))),
    "lognormal": lambda rng: _frozen(stats.lognorm(between(rng, 0.25, 2.5))),
    "beta": lambda rng: _frozen(stats.beta(between(rng, 0.7, 5), between(rng, 0.7, 10))),
    "inverse Gaussian": lambda rng: _frozen(stats.invgauss(between(rng, 0.2, 3))),
    "negative binomial": lambda rng: _frozen(
        stats.nbinom(between(rng, 1, 5), between(rng, 0.02, 0.5))
    ),
}


def light_law(rng, kind):
    return Law(np.inf, LIGHT_KINDS[kind](rng))
