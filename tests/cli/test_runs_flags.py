import json

import numpy as np
import pytest

import tailfast as tf
from tests.decisions.simulated import run

RNG = np.random.default_rng
BEFORE = [run(RNG(seed), 2000, between=0.03).round(4) for seed in range(3)]
AFTER = [1.5 * run(RNG(seed), 1500, between=0.03).round(4) for seed in range(3, 5)]
SIDES = "--before b0.csv b1.csv b2.csv --after a0.csv a1.csv"


@pytest.fixture(autouse=True)
def _files(save):
    for side, runs in ("b", BEFORE), ("a", AFTER):
        for at, x in enumerate(runs):
            save(f"{side}{at}.csv", ms=x, route=np.resize(["cart", "pay"], x.size))
    sizes = [x.size for x in BEFORE + AFTER]
    save(
        "all.csv",
        ms=np.concatenate(BEFORE + AFTER),
        build=np.repeat(range(5), sizes),
        at=np.datetime64("2025-03-03T10:00") + np.arange(sum(sizes)).astype("m8[s]"),
    )


def interval(out):
    return json.loads(out)["quantile_ratio_interval"]


@pytest.mark.parametrize(
    "inputs", [SIDES, "all.csv --column ms --split build>=3 --run-column build"]
)
def test_runs_are_compared_as_in_python(tailfast, inputs):
    status, out, _ = tailfast(f"compare {inputs} --quantile p99 --tolerance 10% --json")
    expected = tf.compare(tf.Runs(BEFORE), tf.Runs(AFTER), q=0.99, tolerance=0.1)
    assert (status, expected.status) == (3, 3)
    assert interval(out) == pytest.approx(expected.quantile_ratio_interval)


def test_a_date_splits_a_file(tailfast):
    _, out, _ = tailfast("compare all.csv --column ms --split at>=2025-03-03T11:40 --json")
    expected = tf.compare(np.concatenate(BEFORE), np.concatenate(AFTER))
    assert interval(out) == pytest.approx(expected.quantile_ratio_interval)


@pytest.mark.parametrize(
    "inputs", ["b0.csv b1.csv b2.csv --runs", "all.csv --where build<3 --run-column build"]
)
def test_a_gate_and_a_fit_take_runs(tailfast, inputs):
    _, out, _ = tailfast(f"check {inputs} --column ms --quantile p99 --below 70 --json")
    (found,), (expected,) = (
        own["checks"] for own in (json.loads(out), tf.check(tf.Runs(BEFORE), {0.99: 70}).to_dict())
    )
    assert found["interval"] == pytest.approx(expected["interval"])
    _, out, _ = tailfast(f"fit {inputs} --column ms --quantile p99 --json")
    wanted = tf.fit(tf.Runs(BEFORE)).quantile_interval(0.99)
    assert json.loads(out)["quantiles"][0]["interval"] == pytest.approx(wanted)


def test_stored_sketches_are_runs_and_one_alone_says_what_it_assumes(tailfast):
    for at in range(3):
        tailfast(f"sketch b{at}.csv -o b{at}.sketch")
    budget = "--quantile p99 --below 100"
    status, out, _ = tailfast(f"check b0.sketch b1.sketch b2.sketch --runs {budget}")
    assert (status, "3 runs" in out, "[unordered]" in out) == (0, True, False)
    assert "[unordered]" in tailfast(f"check b0.sketch {budget}")[1]
    assert "[unordered]" not in tailfast(f"check b0.sketch {budget} --independent")[1]


def test_independent_gives_the_interval_for_independent_values(tailfast, save):
    x, y = (run(RNG(seed), 5000, drift=0.3).round(4) for seed in range(2))
    save("x.csv", ms=x)
    save("y.csv", ms=y)
    wide, narrow = (
        interval(tailfast(f"compare x.csv y.csv --json {f}")[1]) for f in ("", "--independent")
    )
    assert narrow == pytest.approx(tf.compare(x, y, dependent=False).quantile_ratio_interval)
    assert wide[0] < narrow[0] < narrow[1] < wide[1]


@pytest.mark.parametrize(("tolerance", "status"), [("10%", 3), ("0.5", 4), ("200%", 0), ("10", 2)])
def test_the_status_follows_the_tolerance(tailfast, tolerance, status):
    assert tailfast(f"compare {SIDES} --quantile p99 --tolerance {tolerance}")[0] == status


def test_groups_of_runs_have_a_row_each(tailfast):
    status, out, _ = tailfast(f"compare {SIDES} --by route --quantile p99 --tolerance 5% --json")
    table = json.loads(out)
    assert (status, table["route"], table["n_before"]) == (3, ["cart", "pay"], [3000, 3000])


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("compare --before b0.csv", 2, "go together"),
        ("compare b0.csv", 2, "name two files"),
        ("compare all.csv --column ms --split build>9", 1, "no row with a value"),
        ("compare all.csv --column ms --split nothing=1", 1, "nothing"),
        ("fit all.csv --column ms --run-column nothing", 1, "nothing"),
        ("fit b0.csv b1.csv --runs --per route", 2, "no runs"),
        ("fit b0.csv --per route --failures drop", 2, "--failures"),
    ],
)
def test_mistakes_are_named(tailfast, line, status, words):
    found, _, errors = tailfast(line)
    assert (found, words in errors) == (status, True)
