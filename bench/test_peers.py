"""The methods of tailestim and plfit, against those packages."""

from functools import partial

import numpy as np
import pytest
from tailestim import HillEstimator, MomentsEstimator

import tailfast as tf
from bench.conftest import best_seconds, duration
from bench.samples import label, pareto

KS_SIZE, LARGE_SIZE, SIZE = 10**5, 5 * 10**6, 10**6
RESAMPLES = 500


def burr(n):
    """A tail with a bias for the rules to find, so that no peer spends time on retries."""
    return pareto(n) - 1


def plfit(x):
    import igraph

    # igraph always goes on to a p-value, which costs at least one more fit. It checks the
    # precision only after the first fit, so an invalid one stops it there.
    with pytest.raises(igraph.InternalError, match="p-value precision"):
        igraph.power_law_fit(x, method="continuous", p_precision=0.6)


def tailestim_double_bootstrap(x):
    HillEstimator(r_bootstrap=RESAMPLES, base_seed=0).fit(x)


def tailestim_moments(x):
    estimator = MomentsEstimator(bootstrap=False)
    estimator.fit(x)
    return estimator.results[1]


def test_ks_fit_against_plfit(race, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # plfit reads it when it is first imported.
    x = burr(KS_SIZE)
    plfit(x[:100].tolist())
    race(
        f"exact minimum-KS fit, n = {label(KS_SIZE)}, against plfit without its p-value",
        partial(tf.ks_fit, x),
        partial(plfit, x.tolist()),
        faster=100,
        chart=("Minimum-KS fit, n = 1e5", "plfit"),
        slow_peer=True,
    )


@pytest.mark.parametrize("draw", [pareto, burr])
def test_ks_fit_on_a_large_sample(record, draw):
    taken = best_seconds(partial(tf.ks_fit, draw(LARGE_SIZE)), 3)
    work = f"exact minimum-KS fit, n = {label(LARGE_SIZE)}, {draw.__name__}"
    record(work, duration(taken), "", "", "seconds", taken < 10)


@pytest.mark.filterwarnings("ignore")
def test_double_bootstrap_against_tailestim(race):
    x = burr(SIZE)
    race(
        f"double bootstrap, n = {label(SIZE)}, {RESAMPLES} resamples, thinned k, against tailestim",
        lambda: tf.hill(x, tf.select_k(x, "double-bootstrap", n_resamples=RESAMPLES, form="qi")),
        partial(tailestim_double_bootstrap, x),
        faster=30,
        chart=("Double bootstrap, n = 1e6", "tailestim"),
        rounds=5,
        slow_peer=True,
    )


@pytest.mark.filterwarnings("ignore")
def test_moment_path_against_tailestim(race):
    x = burr(SIZE)
    np.testing.assert_allclose(tf.moment_path(x)[9:], tailestim_moments(x)[9:], atol=1e-6)
    race(
        f"moment estimator at every k, n = {label(SIZE)}, against tailestim",
        partial(tf.moment_path, x),
        partial(tailestim_moments, x),
        faster=2,
        chart=("Moment estimator at every k, n = 1e6", "tailestim"),
        sorts=True,
    )
