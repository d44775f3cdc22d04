"""Files on which a verdict or a prediction is easily wrong."""

import json

import numpy as np
import pytest

MS = np.random.default_rng(0).lognormal(3, 0.5, 2000).round(2)  # Its true p99 is 64.
GATE = "--quantile p99 --below 250"


@pytest.fixture
def failing(save):
    status = np.where(np.arange(2200) % 11 == 0, 503, 200)
    ms = np.ones(2200)
    ms[status == 200] = MS
    save("failing.csv", latency_ms=ms, status=status)
    save("sound.csv", latency_ms=MS, status=np.full(2000, 200))


@pytest.mark.usefixtures("failing")
def test_a_failure_is_over_every_budget_unless_a_flag_says_otherwise(tailfast):
    status, out, _ = tailfast(f"check failing.csv --column latency_ms {GATE}")
    assert (status, "failed" in out) == (3, True)
    for policy, n in ("keep", 2200), ("drop", 2000):
        line = f"check failing.csv --column latency_ms {GATE} --failures {policy} --json"
        status, out, _ = tailfast(line)
        assert (status, json.loads(out)["checks"][0]["n"]) == (0, n)


@pytest.mark.usefixtures("failing")
def test_a_stored_sketch_keeps_its_failures(tailfast):
    for name in "failing", "sound":
        tailfast(f"sketch {name}.csv --column latency_ms -o {name}.sketch")
    assert tailfast(f"check failing.sketch {GATE}ms")[0] == 3
    assert tailfast("compare sound.sketch failing.sketch --tolerance 50%")[0] == 3


@pytest.mark.usefixtures("failing")
def test_fast_failures_are_never_lighter(tailfast):
    line = "compare sound.csv failing.csv --column latency_ms --quantile p99 --tolerance 50%"
    status, out, _ = tailfast(f"{line} --json")
    assert (status, json.loads(out)["quantile_ratio"], json.loads(out)["heavier"]) == (3, 1, True)


def test_sorted_rows_are_no_long_burst(tailfast, save):
    order = np.argsort(MS)
    save("ab.csv", seconds=1_740_996_000 + order // 10, ttime=MS[order])
    line = "fit ab.csv --column ttime --quantile p99 --dependent --json"
    low, high = json.loads(tailfast(line)[1])["quantiles"][0]["interval"]
    assert 55 < low < 64 < high < 75


def test_a_group_with_no_value_is_undecided(tailfast, save):
    save("a.csv", ms=[*MS, *[""] * 200], route=["/cart"] * 2000 + ["/pay"] * 200)
    status, out, _ = tailfast(f"check a.csv --column ms --by route {GATE} --json")
    outcomes = {own["group"]["route"]: own["outcome"] for own in json.loads(out)["checks"]}
    assert (status, outcomes) == (4, {"/cart": "holds", "/pay": "undecided"})


def test_a_stray_time_does_not_set_the_rate(tailfast, save):
    at = np.datetime64("2025-03-03T10:00:00") + np.arange(2000)
    at[700] = np.datetime64(0, "s")
    save("a.csv", ms=MS, at=at)
    found = json.loads(tailfast("fit a.csv --column ms --time at --worst-of 30d --json")[1])
    assert found["worst_of"]["m"] == pytest.approx(30 * 86_400, rel=0.002)
    assert "times" in [note["code"] for note in found["notes"]]


def test_a_few_whole_numbers_hold_a_far_budget(tailfast, save):
    save("a.csv", ms=np.arange(2000) % 4)
    assert tailfast(f"check a.csv {GATE}")[0] == 0


def test_two_keys_make_a_row_for_each_pair(tailfast, save):
    save("a.csv", ms=MS, host=np.resize(["a", "b"], 2000), route=np.repeat(["x", "y"], 1000))
    table = json.loads(tailfast("fit a.csv --column ms --by host --by route --json")[1])
    assert (table["host"], table["route"], table["n"]) == ([*"aabb"], [*"xyxy"], [500] * 4)
