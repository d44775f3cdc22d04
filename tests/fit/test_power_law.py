"""The law that a fit states holds over its range, as an object, in the report and on the page."""

import math
import pickle
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from tailfast._results.reported import report_of
from tests.released.make_pickles import sample
from tests.released.test_pickles import load
from tests.shapes import shapes
from tests.support import pareto, shared_file

RNG = np.random.default_rng
LOMAX = 5 * RNG(0).pareto(2, 100_000)  # P(X > x) = 25 (x + 5)^-2


def stated(result):
    return dict(report_of(result).rows)["tail"]


def test_a_pareto_law_has_its_constant_and_no_shift():
    x = np.r_[3 * pareto(50_000), np.zeros(50_000)]
    result = tf.fit(x)
    law = result.power_law
    assert (law.alpha, law.shift) == (result.alpha, 0)
    assert law.constant == pytest.approx(3**1.5 / 2, rel=0.05)
    assert law.start < 3.1 < np.sort(x)[-10] < law.end
    assert law.sf([0, 30]) == pytest.approx([1, law.constant * 30**-law.alpha])


def test_a_shifted_law_has_its_shift():
    law = tf.fit(LOMAX).power_law
    assert law.shift == pytest.approx(5, rel=0.1)
    assert law.sf([1, 10, 100]) == pytest.approx(25 / np.array([6, 15, 105]) ** 2, rel=0.1)


def test_chance_alone_seldom_gives_a_shift_or_an_early_end():
    results = [tf.fit(pareto(2000, seed=seed)) for seed in range(100)]
    assert sum(bool(result.power_law.shift) for result in results) <= 2
    assert sum("Further out" in stated(result) for result in results) <= 4


@pytest.mark.parametrize("n", [300, 30_000])
def test_every_stated_law_is_true_over_its_range(n):
    judged = 0
    for name, x in shapes(n).items():
        if np.unique(x).size < 10 or "codes" in name or (law := tf.fit(x).power_law) is None:
            continue
        levels = np.unique(x[(law.start <= x) & (x <= law.end)])
        beyond = x.size - np.sort(x).searchsorted(levels, "right")
        errors = np.abs(np.log(law.sf(levels) * x.size / beyond))
        assert (errors[beyond >= 30] < math.log(2)).all(), name
        assert (errors[beyond >= 3000] < math.log(1.35)).all(), name
        judged += 1
    assert judged >= 15


def test_a_light_tail_has_none():
    result = tf.fit(RNG(0).exponential(size=100_000))
    assert result.power_law is result.to_dict()["power_law"] is None


@pytest.mark.parametrize(
    ("x", "side", "end"),
    [
        (np.minimum(pareto(100_000), 50), "fewer", 50),
        (np.minimum(pareto(100_000), 2.5), "fewer", 2.5),
        (np.sort(pareto(100_000))[:-300], "fewer", 50),
        (np.r_[pareto(100_000), np.full(60, 3e4) * pareto(60, 5)], "more", 200),
    ],
    ids=["timeout", "early timeout", "cut off", "second mode"],
)
def test_the_report_says_where_the_data_leave_the_law(x, side, end):
    result = tf.fit(x)
    assert end / 10 < result.power_law.end <= end
    assert stated(result).endswith(f"Further out, the data have {side} values than this law")


@pytest.mark.parametrize(
    ("x", "keywords"),
    [
        (LOMAX, {}),
        (1e9 * pareto(5000, 3), {}),
        (1e300 * pareto(5000, 3), {}),
        (200 + pareto(100_000), {}),
        (-LOMAX, {"tail": "negative"}),
        (-pareto(5000), {"tail": "negative"}),
        (-LOMAX, {"tail": "abs"}),
        (1 / LOMAX, {"tail": "near-zero"}),
        (1 / pareto(5000), {"tail": "near-zero"}),
        (7 - 1 / LOMAX, {"tail": "endpoint", "endpoint": 7}),
        (7 - 1 / pareto(5000), {"tail": "endpoint", "endpoint": 7}),
    ],
)
def test_the_printed_formula_gives_the_shares_of_the_data(x, keywords):
    result = tf.fit(x, **keywords)
    law = result.power_law
    event, constant, base, power = re.match(
        r"P\((.+?)\) = (\S+) (.+)\^(\S+)", stated(result)
    ).groups()
    log_constant = float(constant[4:-1]) if "exp" in constant else math.log(float(constant))
    values = np.abs(x) if "|" in event else x
    levels = np.quantile(values, [0.05, 0.02] if "<" in event else [0.95, 0.98])
    assert (np.abs(levels - law.start) < abs(law.end - law.start)).all()
    for level in levels:
        share = np.mean(values < level if "<" in event else values > level)
        printed = math.exp(log_constant + float(power) * math.log(eval(base, {"x": level})))
        assert printed == pytest.approx(law.sf(level), rel=0.07)
        assert printed == pytest.approx(share, rel=0.25)


def test_summaries_and_sampled_values_give_the_same_law():
    (sketch := tf.Sketch()).update(LOMAX)
    assert tf.fit(sketch).power_law == tf.fit(LOMAX).power_law
    edges, chances = np.r_[0, 2 ** np.arange(-2, 9, 0.5), np.inf], np.minimum(0.05 + LOMAX / 50, 1)
    is_kept = RNG(1).random(LOMAX.size) < chances
    for result in (
        tf.fit(tf.Histogram(edges, np.histogram(LOMAX, edges)[0])),
        tf.fit(LOMAX[is_kept], sample_weight=1 / chances[is_kept]),
        tf.fit(tf.Tail(LOMAX, 20_000)),
    ):
        assert result.power_law.sf([20, 95]) == pytest.approx([0.04, 0.0025], rel=0.15)


def test_it_is_in_the_json_and_survives_a_pickle():
    result = tf.fit(LOMAX)
    law = pickle.loads(pickle.dumps(result.power_law))
    assert law == pickle.loads(pickle.dumps(result)).power_law
    assert result.to_dict()["power_law"] == {
        name: getattr(law, name) for name in ("alpha", "constant", "shift", "start", "end")
    }


@pytest.mark.parametrize("release", ["2e89367", "2fc00cf"])
def test_a_released_pickle_has_one(release):
    result, x = load(f"{release}/fit"), sample()
    assert result.power_law.alpha == result.alpha
    assert result.power_law.sf(3) == pytest.approx(np.mean(x > 3), rel=0.2)


def test_the_page_draws_the_law_and_a_hill_path_that_settles_on_its_alpha():
    result = tf.fit(LOMAX)
    law, (curve, hill, _) = result.power_law, result.plot(figure=Figure((10, 8))).axes
    x, shares = next(line for line in curve.lines if line.get_label() == "power law").get_data()
    assert x[[0, -1]] == pytest.approx([law.start, law.end])
    assert shares == pytest.approx(law.sf(x))
    k, alphas = hill.lines[0].get_data()
    assert alphas[k > 3000] == pytest.approx(law.alpha, rel=0.05)
    assert f"x + {law.shift:.3g}" in hill.get_title("right")


def test_the_patents_cited_more_than_ten_times():
    degrees, counts = np.load(shared_file("networks.npz"))["USPatents_in"].T
    law = tf.fit(degrees, counts=counts).power_law
    assert law.start <= 10 < law.end
    assert law.sf(10) * counts.sum() == pytest.approx(373_902, rel=0.2)
