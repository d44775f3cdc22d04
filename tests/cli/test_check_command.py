import json

import numpy as np
import pytest

from tests.support import pareto

X = pareto(20_000)  # Its true p99 is 21.5, and its p99.9 is 100.


@pytest.fixture(autouse=True)
def _file(tmp_path):
    np.save(tmp_path / "a.npy", X)


@pytest.mark.parametrize(
    ("budgets", "status", "word"),
    [
        ("--quantile p99.9 --below 200", 0, "Holds"),
        ("--quantile p99.9 --below 50", 3, "Fails"),
        ("--quantile p99.9 --below 100", 4, "more values would settle it"),
        ("--quantile p99 --below 40 --quantile p99.9 --below 200", 0, "Holds"),
        ("--quantile p99 --below 40 --quantile p99.9 --below 100", 4, "Undecided"),
        ("--quantile p99 --below 10 --quantile p99.9 --below 100", 3, "Fails"),
        ("--quantile p99.9 --below 200 --k 500", 0, "Holds"),
        ("--quantile p50 --below 200 --k 500", 4, "outside the fitted tail"),
        ("--quantile p99.9999 --below 1e7", 0, "extrapolated"),
    ],
)
def test_the_status_is_the_worst_outcome(tailfast, budgets, status, word):
    found, out, _ = tailfast(f"check a.npy {budgets}")
    assert (found, word in out) == (status, True)


def test_json_holds_what_decided(tailfast):
    status, out, _ = tailfast("check a.npy --quantile p99.9 --below 100 --json")
    found = json.loads(out)
    (check,) = found["checks"]
    assert (found["outcome"], found["status"], status) == ("undecided", 4, 4)
    assert (check["q"], check["below"], check["n"], check["group"]) == (0.999, 100, X.size, None)
    assert check["interval"][0] < 100 < check["interval"][1]
    assert check["more_values"] > X.size


def test_a_lower_level_decides_sooner(tailfast):
    line = "check a.npy --quantile p99.9 --json --below"
    high = json.loads(tailfast(line, 100)[1])["checks"][0]["interval"][1]
    assert tailfast(line, high * 0.99)[0] == 4
    assert tailfast(line, high * 0.99, "--confidence-level", 0.8)[0] == 0


def test_a_budget_is_converted_to_the_unit_of_the_data(tailfast, save):
    save("s.csv", took_s=X[:3000] / 1000)
    save("plain.csv", took=X[:3000])
    save("text.csv", took=[f"{value:.2f}us" for value in X[:3000]])
    assert tailfast("check s.csv --quantile p99 --below 40ms")[0] == 0
    assert tailfast("check s.csv --quantile p99 --below 10000us")[0] == 3
    assert tailfast("check text.csv --quantile p99 --below 0.01ms")[0] == 3
    assert tailfast("check plain.csv --quantile p99 --below 0.04s --unit ms")[0] == 0
    status, out, errors = tailfast("check plain.csv --quantile p99 --below 40ms")
    assert (status, out, "--unit ms" in errors) == (1, "", True)


def test_groups(tailfast, save):
    host = np.array(["a", "b"] * 2000 + ["tiny"])
    save("g.csv", x=X[: host.size] * np.where(host == "b", 5, 1), host=host)
    line = "check g.csv --column x --by host --quantile p99 --json --below"
    status, out, _ = tailfast(line, 50)
    outcomes = {check["group"]["host"]: check["outcome"] for check in json.loads(out)["checks"]}
    assert (status, outcomes) == (3, {"a": "holds", "b": "fails", "tiny": "undecided"})
    assert tailfast(line, 500)[0] == 4
    assert tailfast(line, 500, "--where", "host!=tiny")[0] == 0
    assert tailfast(line, 500, "--where", "host=tiny")[0] == 4


def test_the_notes_of_the_fit_are_shown(tailfast, save):
    save("g.csv", x=np.sort(np.minimum(X, 15)))
    out = " ".join(tailfast("check g.csv --quantile p99 --below 90")[1].split())
    assert "[capped]" in out
    assert "give several runs, with --runs. [unordered]" in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--quantile p99", "--below"),
        ("--quantile p99 --quantile p90 --below 1", "in pairs"),
        ("--quantile p99 --below nan", "expected a number"),
        ("--quantile p99 --below 3furlongs", "expected a number"),
        ("--quantile p99 --below 1 --tail negative", "limits large values"),
        ("--quantile p99 --below 1 --time at --independent", "--time gives the order"),
    ],
)
def test_bad_usage(tailfast, flags, cause):
    status, _, errors = tailfast(f"check a.npy {flags}")
    assert (status, cause in errors) == (2, True)


def test_an_empty_run_is_named(tailfast, save):
    save("one.csv", ms=range(1, 101))
    save("two.csv", ms=[])
    status, _, errors = tailfast("check one.csv two.csv --runs --quantile p50 --below 1s")
    assert status == 1
    assert "in run two.csv, the sample is empty" in errors


def test_a_sketch_of_losses_alone_fails(tailfast, save):
    save("down.csv", ms=[""] * 50, status=[504] * 50)
    assert tailfast("sketch down.csv --column ms -o down.sketch")[0] == 0
    assert tailfast("check down.sketch --quantile p99 --below 1s")[0] == 3
