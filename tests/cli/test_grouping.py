import csv
import io
import json

import numpy as np
import pytest

import tailfast as tf
from tailfast._cli import grouping
from tests.support import pareto, slow_hill

X = pareto(3000)
SECONDS = np.arange(3000)


def test_groups_come_in_numeric_order_and_all_are_printed(tailfast, save):
    save("x", rack=SECONDS % 30, ms=X)
    line = "fit x --column ms --by rack --k 20 --quantile 0.99"
    table = json.loads(tailfast(line, "--json")[1])
    assert table["rack"] == [str(rack) for rack in range(30)]
    assert table["alpha"] == pytest.approx([slow_hill(X[rack::30], 20) for rack in range(30)])
    assert table["p99"] == [tf.hill(X[rack::30], 20).quantile(0.99) for rack in range(30)]
    assert len(tailfast(line)[1].splitlines()) == 32  # With the header and the account.


def test_a_group_that_fails_says_why(tailfast, save):
    save("x", error=["a"] * 2998 + ["b", "b"], ms=[*X[:-1], "NA"])
    status, out, err = tailfast("fit x --by error --k 20 --quantile 0.5 --json")
    table = json.loads(out)
    assert (status, table["key"], table["p50"]) == (0, ["a", "b"], [None, None])
    assert "outside the fitted tail" in table["error"][0]
    assert "too small" in table["error"][1]
    assert "skipped: 1" in err
    assert tailfast("fit x --by error --k 5000")[:2] == (1, "")
    save("x", host=["a"] * 2998 + ["b", "b"], ms=[*X[:-2], -1, -2])
    assert "pass --tail negative" in tailfast("fit x --by host")[1]


@pytest.mark.parametrize("times", [SECONDS, SECONDS.astype("M8[s]")], ids=["numbers", "dates"])
def test_windows_within_groups(tailfast, save, times):
    save("x", at=times, host=["a", "b"] * 1500, ms=X)
    line = "fit x --column ms --by host --time at --window 20min --step 10min --json"
    expected = [tf.fit(X[start + i : start + 1200 : 2]) for i in (0, 1) for start in SECONDS[::600]]
    assert json.loads(tailfast(line)[1])["alpha"] == [result.alpha for result in expected]


@pytest.mark.parametrize(("name", "start"), [("at_ms", 0), ("at", 500_000_001_000)])
def test_milliseconds_are_not_taken_for_seconds(tailfast, save, name, start):
    save("x", **{name: start + SECONDS}, ms=X)
    line = f"fit x --column ms --time {name} --json --window"
    assert "do not seem to be seconds" in tailfast(line, "1s")[2]
    assert json.loads(tailfast(line, 1000)[1])["n"] == [1000] * 3


def test_too_many_groups_are_refused_before_the_rest_is_read(tailfast, save, monkeypatch):
    monkeypatch.setattr(grouping, "_MOST_GROUPS", 2999)
    save("x", id=SECONDS, ms=X)
    save("broken", id=[1], ms=["slow"])
    status, _, err = tailfast("fit x broken --column ms --by id")
    assert (status, "over 2,999 groups" in err) == (1, True)


def test_names_stay_text(tailfast, save):
    names = {"=1+1": "'=1+1", "@a": "'@a", "-5": "-5", "a;+b": "a;'+b", "b\x1b[2J": "b\\x1b[2J"}
    save("x", host=list(names) * 600, ms=X)
    rows = csv.DictReader(io.StringIO(tailfast("fit x --column ms --by host --csv")[1]))
    assert {row["host"] for row in rows} == set(names.values())
    status, out, _ = tailfast("fit x --column ms --by host")
    assert (status, "\x1b" in out) == (0, False)


def test_one_sample_as_csv(tailfast, save):
    save("x", ms=X)
    (row,) = csv.DictReader(io.StringIO(tailfast("fit x --csv --quantile p99.9")[1]))
    result = tf.fit(X)
    assert (float(row["alpha"]), float(row["p99.9"])) == (result.alpha, result.quantile(0.999))


def test_serial_dates_are_not_taken_for_seconds(tailfast, save):
    save("x", date=45_000 + SECONDS / 1000, ms=X)
    line = "fit x --column ms --time date --json --window"
    assert "a spreadsheet's days" in tailfast(line, "1h")[2]
    assert json.loads(tailfast(line, 1)[1])["n"] == [1000] * 3


def test_more_windows_than_can_be_printed_are_refused(tailfast, save):
    save("sparse", ms=range(1, 201), t=range(0, 2000, 10))
    status, _, err = tailfast("fit sparse --column ms --time t --window 1h --step 1ms")
    assert (status, "over 1,000,000 windows; take a longer step" in err) == (1, True)
