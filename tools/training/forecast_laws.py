"""Random laws of every shape that a tail may have: the prior that the forecast is trained on.

A law is its log quantile at each of HAZARDS, which are cumulative hazards, -log(share beyond). It
is straight between them.
"""

import numpy as np
from scipy import signal, special

from tools.training.index_laws import between, pick

STEP = 0.05
HAZARDS = np.r_[np.geomspace(1e-4, 0.45, 30), np.arange(0.5, 44, STEP)]
RUNS = np.diff(HAZARDS, prepend=0)
NORMAL = -special.ndtri(np.exp(-HAZARDS))
LOG_HAZARDS = np.log(HAZARDS)


def level_at(law, hazard):
    return np.interp(hazard, HAZARDS, law)


def log_expm1(x):
    return x + np.log(-np.expm1(-x))


def from_slopes(slopes):
    return np.cumsum(slopes * RUNS)


def on_a_base(law, base):
    """Add `base` times the median to every value."""
    return np.logaddexp(law - level_at(law, np.log(2)), np.log(base))


def mixed(laws, shares):
    levels = np.sort(np.concatenate([law[::3] for law in laws]))
    beyond = sum(
        share * np.exp(-np.interp(levels, law, HAZARDS, left=0, right=200))
        for law, share in zip(laws, shares / np.sum(shares), strict=True)
    )
    return np.interp(HAZARDS, -np.log(beyond), levels)


def power_law(rng):
    xi = 1 / between(rng, 0.5, 6)
    match rng.choice(["exact", "Burr", "Dagum", "shifted", "broken", "two"], p=POWER_SHARES):
        case "exact":
            return xi * HAZARDS
        case "Burr":
            rho = pick(rng, [between(rng, 0.4, 3), 2 * xi])  # The second bends as Student's does.
            return xi / rho * log_expm1(rho * HAZARDS)
        case "Dagum":
            return -xi * log_expm1(-np.log1p(-np.exp(-HAZARDS)) / between(rng, 0.3, 20))
        case "shifted":
            return on_a_base(log_expm1(xi * HAZARDS), between(rng, 0.02, 20))
        case "broken":
            return from_slopes(
                xi * np.where(rng.uniform(0.3, 5) > HAZARDS, between(rng, 0.25, 2), 1)
            )
        case _:
            lighter = xi / (1 + between(rng, 0.6, 3))
            return mixed([xi * HAZARDS, lighter * HAZARDS], np.array([between(rng, 0.05, 2), 1]))


POWER_SHARES = [0.32, 0.19, 0.09, 0.22, 0.14, 0.04]


def lognormal(spread):
    return spread * NORMAL


def light_tail(rng):
    match rng.choice(["lognormal", "Weibull", "gamma", "fading", "tempered", "bounded"], p=LIGHT):
        case "lognormal":
            law = lognormal(between(rng, 0.2, 2.8))
        case "Weibull":
            law = LOG_HAZARDS / between(rng, 0.25, 3)
        case "gamma":  # A power of a normal variable, from the normal law itself to a gamma law.
            root = 1 + between(rng, 0.03, 0.45) * NORMAL
            law = rng.uniform(1, 3.3) * np.log(np.logaddexp(0, 8 * root))
        case "fading":  # The slope falls as a power of the hazard.
            law = from_slopes(
                between(rng, 0.1, 1.5) * (HAZARDS / 4 + 0.1) ** -rng.uniform(0.1, 1.5)
            )
        case "tempered":  # A power law that turns exponential.
            xi, turn = between(rng, 0.4, 2), rng.uniform(2, 13)
            law = np.log(np.logaddexp(0, log_expm1(xi * HAZARDS) - xi * turn))
        case _:
            law = np.log(-np.expm1(-between(rng, 0.02, 1) * HAZARDS)) + 1e-9 * HAZARDS
    return on_a_base(law, base(rng)) if rng.random() < 0.3 else law


LIGHT = [0.3, 0.17, 0.15, 0.14, 0.1, 0.14]


def base(rng):
    return between(rng, 0.1, 10) if rng.random() < 0.9 else between(rng, 10, 3000)


def wander(rng, reach):
    """Return noise of variance 1 at each hazard, which forgets itself over `reach`."""
    memory = np.exp(-STEP / reach)
    shocks = rng.standard_normal(HAZARDS.size) * np.sqrt(1 - memory**2)
    shocks[0] = rng.standard_normal()
    return signal.lfilter([1], [1, -memory], shocks)


FALL = np.minimum(HAZARDS, 14 + 5 * np.log1p(np.maximum(HAZARDS - 14, 0) / 5)) - 4


def rough_tail(rng):
    """The log of the slope wanders around a line that usually falls."""
    log_slopes = np.log(between(rng, 0.12, 1.5)) + rng.normal(-0.13, 0.1) * FALL
    log_slopes += between(rng, 0.2, 1.1) * wander(rng, between(rng, 0.3, 3))
    slopes = np.exp(np.minimum(log_slopes, 1.8))
    if rng.random() < 0.12:  # Some values are popular, as the sizes of some files are.
        slopes *= wander(rng, between(rng, 0.1, 1)) < rng.uniform(0.3, 1.5)
    law = from_slopes(slopes)
    return on_a_base(law, base(rng)) if rng.random() < 0.12 else law


def modes(rng):
    """Each mode is slower and rarer than the last."""
    laws, shares, centre = [], [1.0], 0.0
    for _ in range(rng.choice([2, 3, 4, 6], p=[0.33, 0.33, 0.24, 0.1])):
        spread = between(rng, 0.08, 1.3)
        shape = LOG_HAZARDS if rng.random() < 0.3 else NORMAL
        laws.append(centre + spread * shape)
        shares.append(shares[-1] * between(rng, 0.003, 0.4))
        centre += between(rng, 0.4, 3)
    return mixed(laws, np.array(shares[:-1]))


def stalls(rng):
    """Now and then a value is held up, by far more than the usual ones vary."""
    usual = (light_tail if rng.random() < 0.05 else rough_tail)(rng)
    share = between(rng, 1e-6, 3e-2)
    usual = usual - level_at(usual, -np.log(share))
    stall = np.log(between(rng, 0.7, 30)) + pick(rng, [LOG_HAZARDS, NORMAL]) * between(
        rng, 0.3, 1.3
    )
    return mixed([usual, np.logaddexp(stall, level_at(usual, 1))], np.array([1, share]))


def retries(rng):
    """Each failure adds a wait, which may grow."""
    failures = np.floor(HAZARDS / between(rng, 0.7, 5))
    if rng.random() < 0.3:
        failures = np.minimum(failures, rng.integers(2, 7))
    growth = pick(rng, [1.001, 1.5, 2, 2, 3])
    waits = between(rng, 3, 300) * (growth**failures - 1) / (growth - 1)
    starts = np.maximum.accumulate(np.where(np.diff(failures, prepend=0), HAZARDS, 0))
    attempt = np.exp(level_at(lognormal(between(rng, 0.2, 0.8)), HAZARDS - starts + STEP / 2))
    return np.log(np.maximum.accumulate(waits + attempt))


def slower_modes(rng):
    return one_of(
        rng, {"modes": (modes, 0.36), "stalls": (stalls, 0.55), "retries": (retries, 0.09)}
    )


UNCAPPED = {
    "power law": (power_law, 0.28),
    "light": (light_tail, 0.24),
    "rough": (rough_tail, 0.16),
    "slower modes": (slower_modes, 0.32),
}


def one_of(rng, kinds):
    makers, shares = zip(*kinds.values(), strict=True)
    return makers[rng.choice(len(makers), p=shares)](rng)


def capped(rng):
    """A timeout or a cut-off, which some values may yet get past."""
    law = one_of(rng, UNCAPPED)
    hazard = rng.uniform(1, 14) if rng.random() < 0.9 else rng.uniform(14, 30)
    past = np.maximum(HAZARDS - hazard, 0)
    match rng.choice(["exact", "jittered", "cut off"], p=[0.4, 0.35, 0.25]):
        case "exact":
            held = level_at(law, np.minimum(HAZARDS, hazard))
        case "jittered":
            slope = level_at(law, hazard) - level_at(law, hazard - 1)
            jitter = (
                slope * between(rng, 0.001, 0.08) * pick(rng, [np.sqrt(past), -np.expm1(-past)])
            )
            held = level_at(law, np.minimum(HAZARDS, hazard)) + jitter
        case _:
            held = level_at(law, -np.logaddexp(-HAZARDS, -hazard))
    if rng.random() < 0.2:
        escape = hazard + rng.uniform(1, 16)
        held += between(rng, 0.1, 1) * np.maximum(HAZARDS - escape, 0)
    return held


CAPPED_SHARE = 0.1
KINDS = {name: (make, share * (1 - CAPPED_SHARE)) for name, (make, share) in UNCAPPED.items()}
KINDS["capped"] = capped, CAPPED_SHARE


def random_law(rng, kind=None):
    """Draw from the prior, or from one of its kinds. The law's median is about 1."""
    law = one_of(rng, KINDS) if kind is None else KINDS[kind][0](rng)
    return np.maximum.accumulate(law - level_at(law, np.log(2)))
