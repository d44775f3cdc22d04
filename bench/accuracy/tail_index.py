"""Measure alpha, its verdict and its interval on simulated laws, for docs/accuracy.md.

    python -m bench.accuracy.tail_index                # everything: about ten minutes
    python -m bench.accuracy.tail_index caps bursts    # some checks

No sample here was used to tune `fit`: tools/training/priors.py draws its laws from another seed.
"""

import argparse
import logging
import warnings

import numpy as np
from scipy import optimize, signal, special, stats

import tailfast as tf
from bench import peers
from bench.accuracy.families import FAMILIES
from bench.accuracy.scoring import geometric_mean, table
from bench.samples import label
from tools.training import index_laws as laws

SEED = 2
SPREAD = ["Coverage", "Error", "Width over need"]


def spread(truth, estimates):
    """Return the coverage, the rms log error, and the rms half-width over what that error needs."""
    value, low, high = np.log(estimates).T - np.log(truth)
    error = np.sqrt(np.mean(value**2))
    width = np.sqrt(np.mean((high - low) ** 2)) / 2 / (1.96 * error)
    return [np.mean((low <= 0) & (high >= 0)), f"{error:.3f}", width]


def alphas(results):
    return [(result.alpha, *result.confidence_interval()) for result in results]


def noted(results, code):
    return np.mean([code in [note.code for note in result.notes] for result in results])


def unseen(rng):
    def row(n, count):
        drawn = [laws.heavy_law(rng, kind) for kind in laws.HEAVY_KINDS * count]
        results = [tf.fit(law.draw(rng, n)) for law in drawn]
        value, low, high = np.log(alphas(results)).T - np.log([law.alpha for law in drawn])
        scores = np.abs(value) / (high - low) * 2 * 1.96
        return (
            label(n), np.mean((low <= 0) & (high >= 0)), f"{np.median(np.abs(value)):.3f}",
            1.96 / np.quantile(scores, 0.95), f"{noted(results, 'capped'):.3f}",
            f"{noted(results, 'dependent'):.3f}",
        )  # fmt: skip

    header = [
        "n",
        "Coverage",
        "Median error",
        "Width over need",
        "False `capped`",
        "False `dependent`",
    ]
    sizes = [(10**3, 50), (10**4, 50), (10**5, 50), (10**6, 15)]
    table("Random laws", header, (row(*size) for size in sizes))


def caps(rng):
    def capped(kind):
        law = laws.heavy_law(
            rng, laws.pick(rng, [laws.exact, laws.dagum, laws.extreme_value, laws.product])
        )
        x = law.draw(rng, 10**5)
        cap = np.quantile(x, 1 - laws.between(rng, 0.001, 0.02))
        return law.alpha, tf.fit(kind(x, cap))

    kinds = {
        "exact timeout": np.minimum,
        "timeout, 1% uniform jitter": lambda x, c: np.minimum(
            x, c * (1 + 0.01 * rng.random(x.size))
        ),
        "timeout, 3% normal jitter": lambda x, c: np.minimum(x, c * rng.normal(1, 0.03, x.size)),
        "cut-off": lambda x, c: x[x < c],
        "far stalls": lambda x, c: np.r_[x, np.full(np.sum(x > c), 1e5 * x.max())],
    }

    def row(name):
        truth, results = zip(*(capped(kinds[name]) for _ in range(200)), strict=True)
        return name, *spread(1, alphas(results) / np.c_[[truth]].T), noted(results, "capped")

    table("Caps on the top 0.1% to 2%, n = 1e5", ["Cap", *SPREAD, "Noted"], map(row, kinds))


def shapes(rng):
    def row(name, n, drawn):
        results = [tf.fit(law.draw(rng, n)) for law in drawn]
        truth = np.array([[law.alpha] for law in drawn])
        light = np.mean([result.verdict == "not-power-law" for result in results])
        return name, label(n), *spread(1, alphas(results) / truth), light

    def lomax(alpha, n):
        return f"Lomax {alpha}", n, [laws.Law(alpha, lambda g, n: g.pareto(alpha, n))] * 200

    runs = [lomax(3, 10**6), lomax(4, 10**6), lomax(5, 10**6), lomax(5, 10**5), lomax(5, 10**4)]
    for kind in laws.STEEP_KINDS:
        drawn = [laws.steep_law(rng, kind) for _ in range(200)]
        runs.append((f"`{kind.__name__}`, alpha 2.5 to 7", 10**5, drawn))
    for n in (10**4, 10**5):
        runs.append(("a bump near the top", n, [laws.bumped_law(rng, n) for _ in range(200)]))
    header = ["Law", "n", *SPREAD, "not-power-law"]
    table("Steep tails and bumps", header, (row(*run) for run in runs))


def significant(x, digits):
    unit = 10 ** (np.floor(np.log10(x)) - digits + 1)
    return np.round(x / unit) * unit


def rounding(rng):
    def whole(survival):
        """Draw the frequency table of a law on 1, 2, 3, ..., given P(X >= m)."""

        def draw(n, alpha):
            values = np.arange(1.0, 20_002)
            reaching = survival(values, alpha)
            counts = rng.multinomial(n, -np.diff(reaching, append=0))
            far = np.floor(values[-1] * laws.pareto(rng, counts[-1], alpha))
            return tf.fit(np.r_[values[:-1], far], counts=np.r_[counts[:-1], np.ones(far.size)])

        return draw

    def milliseconds(n, alpha):
        return tf.fit((0.02 * rng.weibull(alpha, n) ** -1).round(3))

    def two_digits(n, alpha):
        return tf.fit(significant(laws.pareto(rng, n, alpha), 2))

    tables = {
        "Pareto, rounded down": whole(lambda m, a: m**-a),
        "Pareto, rounded up": whole(lambda m, a: np.maximum(m - 1, 1) ** -a),
        "Zipf": whole(lambda m, a: special.zeta(a + 1, m) / special.zeta(a + 1, 1)),
        "Yule-Simon": whole(lambda m, a: a * special.beta(m, a)),
    }
    arrays = {"whole milliseconds, in seconds": milliseconds, "two significant digits": two_digits}

    def row(name, fit, n, repeats):
        truth = rng.uniform(0.9, 2.5, repeats)
        return name, label(n), *spread(1, alphas(fit(n, a) for a in truth) / truth[:, None])

    sizes = [(10**5, 200), (10**6, 100), (10**7, 40)]
    rows = [row(*kind, n, 400) for kind in tables.items() for n, _ in sizes]
    rows += [row(*kind, *size) for kind in arrays.items() for size in sizes]
    table("Rounded data, with alpha from 0.9 to 2.5", ["Data", "n", *SPREAD], rows)


def garch(rng, n, count):
    """GARCH(1, 1) with weights 0.3 and 0.6, and the alpha that solves its moment equation."""
    series, variance = np.empty((n + 500, count)), np.ones(count)
    for step in series:
        step[:] = np.sqrt(variance) * rng.standard_normal(count)
        variance = 1 + 0.3 * step**2 + 0.6 * variance
    alpha = optimize.brentq(
        lambda a: stats.norm.expect(lambda z: (0.3 * z * z + 0.6) ** (a / 2)) - 1, 1, 9
    )
    return alpha, np.abs(series[500:].T)


def bursts(rng):
    n, count = 10**5, 200

    def moving_maxima():
        x = rng.standard_exponential(n + 4) ** (-1 / 1.5)
        return np.lib.stride_tricks.sliding_window_view(x, 5).max(axis=1)

    def autoregressive():
        return np.abs(signal.lfilter([1], [1, -0.9], rng.standard_t(1.5, n)))

    def positive_autoregressive():
        return signal.lfilter([1], [1, -0.9], laws.pareto(rng, n + 100, 1.5))[100:]

    def row(name, alpha, series):
        plain, blocks = zip(*((tf.fit(x), tf.fit(x, dependent=True)) for x in series), strict=True)
        before = spread(alpha, alphas(plain))[0]
        return name, noted(plain, "dependent"), before, *spread(alpha, alphas(blocks))

    makers = {
        "AR(0.9), Student steps": autoregressive,
        "AR(0.9), Pareto steps": positive_autoregressive,
        "moving maxima of 5": moving_maxima,
        "independent": lambda: np.abs(rng.standard_t(1.5, n)),
    }
    rows = [row(name, 1.5, (make() for _ in range(count))) for name, make in makers.items()]
    rows.append(row("GARCH(1, 1)", *garch(rng, n, count)))
    table(
        "Bursts, n = 1e5, with `dependent=True`",
        ["Series", "Noted", "Coverage without", *SPREAD],
        rows,
    )


def verdict(rng):
    names = ["power-law", "doubtful", "not-power-law"]

    def row(name, draws):
        found = [tf.fit(draw(rng, 10**5)).verdict for draw in draws]
        return name, *(f"{found.count(name) / len(found):.1%}" for name in names)

    rows = [row(k, (laws.light_law(rng, k).draw for _ in range(200))) for k in laws.LIGHT_KINDS]
    rows.append(
        row("random power laws", (laws.heavy_law(rng, k).draw for k in laws.HEAVY_KINDS * 40))
    )
    rows.append(row("the 13 families", [law.draw for law in FAMILIES.values()] * 60))
    table("Verdicts, n = 1e5", ["Law, with random parameters", *names], rows)


def quantiles(rng):
    families = [
        stats.pareto(1.2), stats.lomax(2.5), stats.burr12(3, 0.6), stats.invweibull(1.7),
        stats.t(2.5), stats.f(6, 5), stats.invgamma(2), stats.fisk(3),
    ]  # fmt: skip

    def ours(x, q):
        result = tf.fit(x)
        return result.quantile(q), *result.quantile_interval(q)

    def at_peers_k(choose):
        def estimate(x, q):
            result = tf.hill(x, choose(x[x > 0]))
            return result.quantile(q), *result.quantile_interval(q)

        return estimate

    def row(name, estimate, n, repeats):
        q, draws = 1 - 0.1 / n, np.random.default_rng(SEED)  # The same samples for every estimator.
        found = [
            spread(
                law.ppf(q), [estimate(law.rvs(n, random_state=draws), q) for _ in range(repeats)]
            )
            for law in families
        ]
        coverage, error, width = np.array(found, float).T
        return name, label(n), coverage.mean(), geometric_mean(error), geometric_mean(width)

    runs = [
        ("tailfast", ours, n, repeats) for n, repeats in [(10**4, 8), (10**5, 100), (10**6, 30)]
    ]
    runs += [("tailestim", at_peers_k(peers.tailestim_k), 10**4, 8)]
    runs += [("plfit", at_peers_k(peers.plfit_k), 10**4, 8)]
    table("The quantile at 1 - 0.1/n", ["Estimator", "n", *SPREAD], (row(*run) for run in runs))


def comparison(rng):
    def frechet(alpha):
        return lambda g, n: g.standard_exponential(n) ** (-1 / alpha)

    def row(name, pairs):
        found = [tf.compare(a(rng, 10**5), b(rng, 10**5)) for a, b in pairs]
        shares = np.mean([(c.heavier, c.alpha_fell, c.quantile_rose) for c in found], axis=0)
        return name, *(f"{share:.1%}" for share in shares)

    same = [(laws.heavy_law(rng, kind).draw,) * 2 for kind in laws.HEAVY_KINDS * 20]
    rows = [
        row("no change, random power laws", same),
        row(
            "no change, light tails",
            [(laws.light_law(rng, k).draw,) * 2 for k in [*laws.LIGHT_KINDS] * 20],
        ),
        row("no change, Frechet 1.5", [(frechet(1.5),) * 2] * 300),
        row("Frechet 1.5 to 1.3", [(frechet(1.5), frechet(1.3))] * 100),
    ]
    table(
        "`compare` at level 5%, n = 1e5",
        ["Change", "`heavier`", "`alpha_fell`", "`quantile_rose`"],
        rows,
    )


def units(rng):
    def row(n, count):
        moves = []
        for kind in laws.HEAVY_KINDS * count:
            x = laws.heavy_law(rng, kind).draw(rng, n)
            first, second = tf.fit(x), tf.fit(x * laws.between(rng, 1e-9, 1e9))
            moves.append(abs(second.alpha - first.alpha) / first.stderr)
        return label(n), *(f"{move:.3f}" for move in np.quantile(moves, [0.5, 0.99, 1]))

    rows = (row(*size) for size in [(10**4, 30), (10**5, 30), (10**6, 10)])
    table(
        "Change of units: alpha's move, in standard errors",
        ["n", "Median", "99th percentile", "Largest"],
        rows,
    )


CHECKS = {
    check.__name__: check
    for check in [
        unseen,
        caps,
        shapes,
        rounding,
        bursts,
        verdict,
        quantiles,
        comparison,
        units,
    ]
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", nargs="*", metavar="check", help=", ".join(CHECKS))
    logging.disable(logging.WARNING)  # tailestim logs each retry.
    warnings.filterwarnings("ignore", module="tailestim")
    for name in parser.parse_args().checks or CHECKS:
        CHECKS[name](np.random.default_rng(SEED))
