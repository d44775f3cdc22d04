"""The methods of the five papers, and their plots."""

import copy
import io
from functools import cache, partial

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from bench.conftest import best_seconds, duration
from bench.samples import label, pareto
from tests.kernels import paper_twins

RULES = [
    "exponentiality",
    "hall-welsh",
    "sum-plot",
    "sum-plot-cumulative",
    "zipf-plot",
    "amse",
    "amse-median",
]
SEARCHES = ["zipf-plot", "sum-plot-cumulative"]
# So strict that no test rejects Pareto data, and every search does its most work.
TO_THE_END = {"significance": 1e-12}


def afresh(function, top, *args, **options):
    """Call `function` on a copy of `top`, which has not yet computed its spacings."""
    return function(copy.copy(top), *args, **options)


@cache
def frechet_tail(n, k):
    return tf.Tail(1 / np.random.default_rng(0).standard_exponential(n), k)


def test_free_rho_against_scipy(race):
    k = 10**5
    top = frechet_tail(5 * k, k)

    def peer():
        return paper_twins.scipy_minimum(paper_twins.objective(paper_twins.spacings_of(top.values)))

    ours = partial(afresh, tf.feuerverger_hall, top, k, rho="free")
    fit, value = ours(), paper_twins.objective(paper_twins.spacings_of(top.values))
    assert value((fit.d, fit.rho)) <= peer().fun + 1e-12
    work = "free-rho likelihood, k = 1e5, against scipy.optimize.minimize"
    race(work, ours, peer, faster=50, chart=("Feuerverger-Hall, k = 1e5", "SciPy"))


@pytest.mark.parametrize("rule", RULES)
def test_rule_against_sorting(race, rule):
    x = pareto(10**6)
    top = tf.Tail(x)
    options = TO_THE_END if rule in ("exponentiality", *SEARCHES) else {}
    ours = partial(afresh, tf.select_k, top, rule, **options)
    assert not options or ours().k == top.k
    work = f"{rule}{', run to the end' * bool(options)}, Tail of 1e6, against np.sort"
    race(work, ours, partial(np.sort, x), faster=1, sorts=True)


@pytest.mark.parametrize("rule", SEARCHES)
def test_f_search_against_its_twin(race, rule):
    top = tf.Tail(pareto(10**4))
    ours = partial(afresh, tf.select_k, top, rule, **TO_THE_END)
    assert ours().k == top.k
    twin = partial(paper_twins.f_search, top.values, rule, top.n // 50, **TO_THE_END)
    race(f"{rule}, n = 1e4, against refitting at each step", ours, twin, faster=100, slow_peer=True)


@pytest.mark.parametrize("rule", SEARCHES)
def test_f_search_is_linear(record, rule):
    each = {}
    for n in 10**5, 10**6, 10**7:
        search = partial(afresh, tf.select_k, tf.Tail(pareto(n)), rule, **TO_THE_END)
        assert search().k == n - 1
        each[n] = best_seconds(search, 7) / n
    # Arrays of 1e7 values come from memory and from fresh pages; a quadratic search gives 100.
    growth = each[10**7] / each[10**5]
    costs = ", ".join(f"{cost * 1e9:.1f} ns at {label(n)}" for n, cost in each.items())
    record(f"{rule}, time for each value", costs, "", f"{growth:.2f}x", "at most 3x", growth <= 3)


@pytest.mark.parametrize("name", tf.plot.__all__)
def test_plot_draws_in_under_a_second(record, name):
    x = pareto(10**6)
    source = tf.feuerverger_hall(x, x.size - 1) if name in ("residuals", "surface") else x

    def draw():
        ax = getattr(tf.plot, name)(source, ax=Figure().add_subplot())
        ax.figure.savefig(io.BytesIO(), format="png")

    taken = best_seconds(draw, 3)
    record(f"plot.{name}, 1e6 values, to PNG", duration(taken), "", "", "under 1 s", taken < 1)
