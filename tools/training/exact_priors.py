"""Tune the priors of the shifted power law and of the lognormal, with the other priors held fixed.

It minimises the loss of priors.py, so run it after that. Its laws add steep tails, which show what
an exact shift gains and what it costs.
"""

import math

import numpy as np

from tailfast._fit import priors
from tools.training import index_laws as laws
from tools.training import priors as tuning

LAWS_PER_KIND = {10**3: 4, 10**4: 12, 10**5: 12, 10**6: 5}
SEED, STEPS = 4, 4
LIGHT_LAWS = 3  # For each heavy one, since a light law gives only one sample.
# The loss buys coverage on steep laws with 3% more error on the others, at n = 1e4. Lowering the
# shifted tail's log prior by this much gives that back. An exact shift still wins by far more.
DISCOUNT = 2

# The shifted tail takes at least e^-2, or 14%, of the values. Each higher threshold costs time, and
# lets it mistake a lognormal's top for its own.
GUESSES = {
    "SHIFTED_TAILS": np.array(
        [(tuning.SHIFTED, 2, 1, 0, 2, 0.01, 0, 1, 1.5, (-5, -2, -4))], priors.TAIL_MODEL
    ),
    "LOGNORMAL_TAILS": np.array(
        [(tuning.LOGNORMAL, 1, 1, 0, 0.02, 0.02, 0, 1, 1.5, (-4, -2, -4))], priors.TAIL_MODEL
    ),
}


def draw_laws(rng, count):
    heavy = [laws.heavy_law(rng, kind) for kind in laws.HEAVY_KINDS * count]
    steep = [laws.steep_law(rng, kind) for kind in laws.STEEP_KINDS * count]
    light = [laws.light_law(rng, kind) for kind in [*laws.LIGHT_KINDS] * LIGHT_LAWS * count]
    return heavy + steep + light


def added_at(point):
    """Move the guesses. The second term stays centred on the exact law, and the power is fixed."""
    added = {}
    for (name, guess), part in zip(GUESSES.items(), np.split(point, len(GUESSES)), strict=True):
        mean1, sd1, sd2, *log_priors = part
        steps = np.array([[0, 0, mean1 * guess["sd1"][0] / 0.5, 0, sd1, sd2, 0, *log_priors]])
        added[name] = tuning.moved(guess, steps)
    return added


def tables_at(point):
    shifted, lognormal = added_at(point).values()
    return {
        "POWER_TAILS": np.concatenate([priors.POWER_TAILS, shifted]),
        "LIGHT_TAILS": np.concatenate([priors.LIGHT_TAILS, lognormal]),
        "BODIES": priors.BODIES,
        "WIDENING": priors.WIDENING,
    }


def tune(effort=1.0):
    """Print the two tables, as they are written in tailfast/_fit/priors.py."""
    samples = tuning.draw_samples(SEED, draw_laws, tuning.scaled(LAWS_PER_KIND, effort))
    objective = tuning.Objective(samples, tables_at)
    added = added_at(tuning.descend(objective, 8 * len(GUESSES), math.ceil(STEPS * effort)))
    added["SHIFTED_TAILS"]["log_prior"] -= DISCOUNT
    tuning.print_tables(added)
