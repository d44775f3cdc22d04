import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import tailfast as tf
from tests.decisions.simulated import P99, first, run, sketch
from tests.support import shared_file

RNG = np.random.default_rng
RUNS = [run(RNG(seed), n, between=0.1) for seed, n in enumerate([4000, 2500, 6000])]
FRAME = pd.DataFrame(
    {"ms": np.concatenate(RUNS), "build": np.repeat([1, 2, 3], [4000, 2500, 6000])}
)


def histogram(x, edges=None):
    edges = np.r_[0, np.geomspace(5, 500, 60)] if edges is None else edges
    return tf.Histogram(edges, np.histogram(x, edges)[0])


@pytest.mark.parametrize("form", [np.asarray, sketch])
@pytest.mark.parametrize("between", [0, 0.15])
def test_five_runs_are_calibrated_whether_or_not_they_differ(form, between):
    rng, ends = RNG(0), []
    for _ in range(120):
        a, b = (tf.Runs([form(run(rng, 2000, between)) for _ in range(5)]) for _ in "ab")
        ends.append(np.log(tf.compare(a, b, q=0.99).quantile_ratio_interval))
    low, high = np.transpose(ends)
    assert np.mean((low > 0) | (high < 0)) <= 0.11  # 5%, and three standard errors.
    # A run's log p99 errs by 0.033 by sampling. Student's interval on ten runs is 2.3 errors wide.
    exact = stats.t.ppf(0.975, 8) * np.hypot(between, 0.033) * np.sqrt(2 / 5)
    assert 0.8 < np.median(high - low) / (2 * exact) < 1.3


def test_the_fit_of_runs_is_that_of_their_values_with_a_wider_interval():
    pooled, found = tf.fit(FRAME.ms.to_numpy()), tf.fit(tf.Runs(RUNS))
    assert (found.n, found.alpha, found.quantile(0.99)) == (
        pooled.n,
        pooled.alpha,
        pooled.quantile(0.99),
    )
    q = 1 - np.geomspace(0.9, 1e-7, 50)
    inner, outer = pooled.quantile_interval(q), found.quantile_interval(q)
    assert (outer.low <= inner.low * (1 + 1e-9)).all()
    assert (outer.high >= inner.high * (1 - 1e-9)).all()
    assert found.stderr >= pooled.stderr
    assert "3 runs" in found.interval_method


def test_a_gate_and_a_fit_of_runs_hold_the_truth():
    rng, held = RNG(1), []
    for _ in range(200):
        runs = tf.Runs([run(rng, 2000, 0.15) for _ in range(5)])
        low, high = tf.fit(runs).quantile_interval(0.99)
        held.append([low < P99 < high, tf.check(runs, {0.99: P99}).outcome == "undecided"])
    # Runs that differ by far more than they show inside are the prior's worst case, for which
    # docs/runs.md gives 90%. This is two standard errors under that.
    assert (np.mean(held, axis=0) >= 0.86).all()


@pytest.mark.parametrize(
    "runs",
    [
        tf.Runs(FRAME, column="ms", run="build"),
        tf.Runs(pl.from_pandas(FRAME).lazy(), column="ms", run="build"),
        tf.Runs(FRAME.ms.to_numpy(), run=FRAME.build.to_numpy()),
        tf.Runs([own for _, own in FRAME.groupby("build")], column="ms"),
        tf.Runs(dict(enumerate(RUNS, 1))),
    ],
)
def test_every_way_to_name_runs_gives_one_answer(runs):
    assert tf.check(runs, {0.99: 70}).to_dict() == tf.check(tf.Runs(RUNS), {0.99: 70}).to_dict()


@pytest.mark.parametrize(
    "forms",
    [
        [sketch] * 3,
        [histogram] * 3,
        [tf.Tail] * 3,
        [np.asarray, sketch, histogram],
        [np.asarray, sketch, lambda x: tf.Tail(x, 500)],
    ],
)
def test_runs_of_any_kind_agree(forms):
    runs = tf.Runs([form(x) for form, x in zip(forms, RUNS, strict=True)])
    found, expected = (first(tf.check(own, {0.99: 70})) for own in (runs, tf.Runs(RUNS)))
    # The histogram's buckets are 8% wide.
    assert [found["value"], *found["interval"]] == pytest.approx(
        [expected["value"], *expected["interval"]], rel=0.08
    )
    assert (found["n"], tf.fit(runs).n, found["notes"]) == (12_500, 12_500, [])


def test_the_report_lists_the_runs_and_names_one_that_stands_out():
    runs = {f"r{at}": run(RNG(at)) * (2 if at == 3 else 1) for at in range(5)}
    found = first(tf.check(tf.Runs(runs), {0.99: 200}))["runs"]
    exact = [np.quantile(x, 0.99) for x in runs.values()]
    assert [own["value"] for own in found] == pytest.approx(exact, rel=0.03)
    assert [own["name"] for own in found if own["stands_out"]] == ["r3"]
    alike = tf.Runs([x for name, x in runs.items() if name != "r3"])
    for report in (
        tf.fit(tf.Runs(runs)),
        tf.check(tf.Runs(runs), {0.99: 200}),
        tf.compare(alike, tf.Runs(runs), q=0.99),
    ):
        assert " ".join(str(report).split()).count("stands out") == 1
        assert "Run r3 stands out" in " ".join(str(report).split())


def test_a_short_run_weighs_little_unless_runs_differ():
    long = [run(RNG(seed), 50_000) for seed in range(3)]
    found = first(tf.check(tf.Runs([*long, run(RNG(9), 200)]), {0.99: 70}))
    assert found["interval"] == pytest.approx([P99, P99], rel=0.1)


@pytest.mark.parametrize("size", [1, 50])
def test_runs_too_short_for_the_quantile_are_taken_together(size):
    x = run(RNG(0), 2000)
    found = first(tf.check(tf.Runs(x, run=np.arange(2000) // size), {0.99: 70}))
    pooled = first(tf.check(x, {0.99: 70}))
    assert found["value"] == pytest.approx(pooled["value"], rel=0.08)
    assert found["interval"][0] < P99 < found["interval"][1] < 1.3 * pooled["interval"][1]


@pytest.mark.parametrize(
    ("between", "n", "key"), [(0.2, 20_000, "more_runs"), (0, 500, "more_values")]
)
def test_the_advice_is_about_what_settles_it(between, n, key):
    rng = RNG(0)

    def compared(runs, size):
        sides = (tf.Runs([run(rng, size, between) for _ in range(runs)]) for _ in "ab")
        return tf.compare(*sides, q=0.99, tolerance=0.15)

    asked = [compared(3, n).to_dict() for _ in range(20)]
    more = [own[key] for own in asked if own[key]]
    assert len(more) > sum(own["outcome"] == "undecided" for own in asked) / 2
    more = int(np.median(more))
    runs, size = (3 + more, 2000) if key == "more_runs" else (3, n + more // 3)
    # It is meant to be enough about half the time.
    assert 4 <= sum(bool(compared(runs, size)) for _ in range(20)) <= 19


def test_groups_of_runs_are_compared_as_they_would_be_alone():
    rng = RNG(0)
    sides = [
        [
            pd.DataFrame({"ms": run(rng, 6000, 0.1, 0.2), "route": rng.choice(["a", "b"], 6000)})
            for _ in range(count)
        ]
        for count in (3, 2)
    ]
    table = tf.compare(*map(tf.Runs, sides), column="ms", by="route", q=0.99)
    for row, route in enumerate(table["route"]):
        alone = tf.compare(
            *(tf.Runs([f.ms[f.route == route] for f in own]) for own in sides), q=0.99
        )
        found = table["quantile_ratio"][row], table["high"][row]
        assert found == pytest.approx((alone.quantile_ratio, alone.quantile_ratio_interval.high))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (FRAME, "name the column"),
        (RUNS[0], "each run must be a sample"),
        ([], "no runs"),
        (["a.csv"], "read_table"),
    ],
)
def test_mistakes_are_named(x, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tf.Runs(x)


def test_errors_name_the_run():
    with pytest.raises(ValueError, match="in run 2, 1 of the 2 values"):
        tf.fit(tf.Runs([RUNS[0], [1, np.nan]]))
    with pytest.raises(ValueError, match="different units: ms and s"):
        tf.fit(tf.Runs([sketch(RUNS[0], unit="ms"), sketch(RUNS[1], unit="s")]))
    with pytest.raises(TypeError, match="only fit, check and compare"):
        tf.hill(tf.Runs(RUNS), 100)


def test_a_real_service_that_stalls_is_heavier_and_its_own_repeats_are_not():
    def runs(name):
        file = np.load(shared_file(f"runs/{name}.npz"))
        return [file["values"][file["run"] == at] for at in np.unique(file["run"])]

    usual, stalling = runs("hey__50ms-busy"), runs("slower/hey__50ms-busy-spike")
    assert tf.compare(tf.Runs(usual[:5]), tf.Runs(stalling), q=0.99).heavier
    assert not tf.compare(tf.Runs(usual[:5]), tf.Runs(usual[5:]), q=0.99).heavier


def test_one_slow_run_of_five_is_no_rise():
    rng = RNG(0)

    def runs(*levels):  # Each warms up, which makes the prior lopsided.
        warmth = 1 + 0.3 * np.exp(-np.arange(3000) / 20)
        return tf.Runs([level * warmth * rng.lognormal(0, 0.01, 3000) for level in levels])

    assert not any(
        tf.compare(runs(1, 1, 1, 1, 1), runs(1, 1, 1, 1, 1.2), q=0.99).quantile_rose
        for _ in range(10)
    )
