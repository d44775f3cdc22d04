"""The double bootstrap, Guillou-Hall and Drees-Kaufmann."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailfast as tf
from tailfast._rules.double_bootstrap import Resampler, candidates
from tests.support import codes, pareto


def burr(n, seed=0):
    return pareto(n, 1, seed) - 1


@pytest.mark.parametrize("x", [burr(3000), np.ceil(burr(3000))])
def test_drawn_order_statistics_match_whole_resamples(x):
    rng, k = np.random.default_rng(0), candidates(2000)
    logs = -np.sort(-np.log(rng.choice(x, (2000, 2000))))
    a, b = ((logs**order).cumsum(axis=1)[:, k - 1] / k for order in (1, 2))
    first, second = a - logs[:, k], b - 2 * a * logs[:, k] + logs[:, k] ** 2
    squares = (second - 2 * first**2) ** 2
    errors, _ = Resampler(-np.sort(-x)).errors(2000, k, 2000, rng)
    noise = squares.std(axis=0) * np.sqrt(2 / 2000)
    assert (np.abs(errors - squares.mean(axis=0)) < 4 * noise + 1e-12).all()


@pytest.mark.filterwarnings("ignore")
def test_qis_form_is_tailestims():
    peer = pytest.importorskip("tailestim.estimators.tail_methods")
    x = -np.sort(-burr(5000, 1))
    expected = peer.hill_dbs(x, eps_stop=0.99, base_seed=0)[0]
    found = [tf.select_k(x, "double-bootstrap", form="qi", rng=seed).k for seed in range(8)]
    assert abs(expected - np.mean(found)) < 3.5 * np.std(found, ddof=1)  # Both are random.


def test_the_double_bootstrap_flags_a_tail_without_bias():
    for seed in range(8):
        assert "no-bias" in codes(tf.select_k(pareto(3000, 2, seed), "double-bootstrap"))
    assert codes(tf.select_k(burr(3000), "double-bootstrap")) == ["thinned"]


def test_the_double_bootstrap_flags_a_minimum_in_the_bulk():
    x = np.r_[np.random.default_rng(0).random(4000), pareto(1000)]
    chosen = tf.select_k(x, "double-bootstrap")
    assert chosen.k > 2000
    assert "rejected" in codes(chosen)


def test_with_only_false_minima_the_double_bootstrap_scales_up_the_first(monkeypatch):
    def errors(self, size, k, n_resamples, generator):
        least = 400 if size == 707 else 480  # The smaller resample should have the smaller k.
        return np.abs(k - least) + 0.0, np.full(k.size, 1e6)

    monkeypatch.setattr(Resampler, "errors", errors)
    chosen = tf.select_k(burr(1000), "double-bootstrap")
    assert "fallback" in codes(chosen)
    assert chosen.k == pytest.approx(400 * 1000 / 707, rel=0.01)  # Candidates lie 1% apart.


@pytest.mark.parametrize("rule", ["double-bootstrap", "guillou-hall", "drees-kaufmann"])
def test_the_median_choice_is_near_the_optimum(rule):
    options = {"n_resamples": 60} if rule == "double-bootstrap" else {}
    found = [tf.select_k(burr(20_000, seed), rule, **options).k for seed in range(25)]
    # Within a factor of two, the error is at most 40% over its least.
    assert 0.5 < np.median(found) / tf.optimal_k(20_000, c=1, d=-1, rho=1).k < 2


def test_guillou_hall_is_its_definition():
    x = burr(300)
    z = tf.path(x).spacings
    t = [
        np.sqrt(3 / k**3) * (k - 2 * np.arange(1, k + 1) + 1) @ z[:k] / z[:k].mean()
        for k in range(1, 300)
    ]
    q = np.sqrt([np.mean(np.square(t[k - k // 2 - 1 : k + k // 2])) for k in range(1, 200)])
    chosen = tf.select_k(x, "guillou-hall")
    assert_allclose(chosen.trace["q"], q, atol=1e-9)
    assert q[chosen.k - 2] < 1.25 <= q[chosen.k - 1 :].min()
    assert tf.select_k(x, "guillou-hall", crossing="first").k == 1 + np.argmax(q >= 1.25)


def test_drees_kaufmann_is_its_definition():
    x = burr(1000)
    h = 1 / tf.path(x).alpha
    g = np.array([max(np.sqrt(np.arange(1, k + 1)) * abs(h[:k] - h[k - 1])) for k in range(1, 999)])
    r = 2.5 * h[62] * 1000**0.25
    ka, kb = 1 + np.argmax(g > r), 1 + np.argmax(g > r**0.7)
    rho = 0.5 - np.log(g[int(0.6 * kb) - 1] / g[kb - 1]) / np.log(0.6)
    factor = (1 - 2 * rho) ** (1 / rho) * (-2 * rho * h[62] ** 2) ** (1 / (1 - 2 * rho))
    assert tf.select_k(x, "drees-kaufmann").k == int(factor * (kb / ka**0.7) ** (1 / 0.3))
    assert "fallback" in codes(tf.select_k(pareto(3000), "drees-kaufmann"))


@pytest.mark.parametrize(("form", "power"), [("danielsson", 2), ("qi", 1)])
def test_the_double_bootstrap_joins_its_two_minima_as_printed(form, power):
    chosen = tf.select_k(burr(3000), "double-bootstrap", form=form, n_resamples=60)
    k1, k2, n1 = (chosen.details[name] for name in ("k1", "k2", "n1"))
    base = np.log(k1) / (2 * np.log(n1) - np.log(k1))
    assert chosen.k == round(k1**2 / k2 * base ** (power * np.log(n1 / k1) / np.log(n1)))
