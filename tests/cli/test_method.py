import inspect

import numpy as np
import pytest

import tailfast as tf
from tailfast._analysis.registry import ESTIMATORS
from tailfast._cli import whole
from tailfast._cli.method import probability
from tailfast._results.figures import level_figures
from tailfast._rules.registry import RULES
from tests.cli.outputs import result_in
from tests.support import SHARED, codes, pareto, slow_hill

X = pareto(3000)
BURSTS = np.repeat(pareto(1000), 5) * np.random.default_rng(1).uniform(1, 1.1, 5000)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_agrees_with_python(tailfast, save, method):
    x = np.ceil(1e7 * X)  # Whole numbers without ties suit every method.
    save("x", ms=x)
    k = {"k": 300} if "k" in inspect.signature(ESTIMATORS[method]).parameters else {}
    status, out, _ = tailfast(f"fit x --json --method {method}", *["--k", 300] * len(k))
    assert (status, result_in(out)) == (0, ESTIMATORS[method](x, **k).to_dict())


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_sees_the_whole_sample(tailfast, save, monkeypatch, rule):
    monkeypatch.setattr(whole, "MOST_HELD", 10)
    save("x", ms=X)
    assert result_in(tailfast(f"fit x --json --k {rule}")[1]) == tf.hill(X, rule).to_dict()


def test_the_bias_correction_sees_the_whole_sample(tailfast, save, monkeypatch):
    monkeypatch.setattr(whole, "MOST_HELD", 10)
    save("x", ms=X)
    found = result_in(tailfast("fit x x x x x x --json --method hill-corrected --k 300")[1])
    assert found == tf.hill_corrected(np.tile(X, 6), 300).to_dict()


def test_a_fixed_k_streams(tailfast, save, monkeypatch):
    monkeypatch.setattr(whole, "MOST_HELD", 4000)
    monkeypatch.setattr(whole.Whole, "_values", None)
    save("x", ms=np.round(X, 1))
    thrice = np.tile(np.round(X, 1), 3)
    found = result_in(tailfast("fit x x x --json --k 2e3")[1])
    assert (found["n"], found["alpha"]) == (9000, pytest.approx(slow_hill(thrice, 2000)))
    found = result_in(tailfast("fit x x x --json --k 2000 --method hill-threshold")[1])
    assert found == tf.hill(thrice, 2000, form="threshold").to_dict()


def test_only_a_file_that_is_held_has_the_note_on_bursts(tailfast, save, monkeypatch):
    save("x", ms=BURSTS)
    expected = tf.fit(BURSTS)
    assert "dependent" in codes(expected)
    assert result_in(tailfast("fit x --json")[1]) == expected.to_dict()
    assert "--dependent" in tailfast("fit x")[1]
    monkeypatch.setattr(whole, "MOST_HELD", 4999)
    streamed = result_in(tailfast("fit x --json")[1])
    assert streamed["alpha"] == expected.alpha
    assert "dependent" not in [note["code"] for note in streamed["notes"]]


def test_tail_dependence_and_quantiles(tailfast, save):
    save("x", ms=-BURSTS)
    expected = tf.fit(-BURSTS, tail="negative", dependent=True)
    line = "fit x --tail negative --dependent --quantile 0.999 --quantile p99.9 --quantile 99.9%"
    ends = list(expected.quantile_interval(0.999))
    quantile = {"q": 0.999, "value": expected.quantile(0.999), "interval": ends}
    assert result_in(tailfast(line, "--json")[1]) == expected.to_dict() | {
        "quantiles": [quantile] * 3
    }
    shown, _ = level_figures(expected.quantile(0.999), *ends)
    assert f"p99.9       {shown} ms (95%" in tailfast(line)[1]
    assert "pass --tail negative" in tailfast("fit x")[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method hil", "hill-gls"),
        ("--method hill", "needs --k"),
        ("--method hill-joint", "needs --k"),
        ("--method fit --k 5", "try --method hill"),
        ("--k hall", "hall-welsh"),
        ("--k 0", "at least 1"),
        ("--k 2.5", "whole number"),
        ("--tail lower", "--tail near-zero"),
        ("--endpoint 3", "--tail endpoint and --endpoint go"),
        ("--quantile 99", "99.9%"),
        ("--dependent --method hill-bayes --k 5", "fit, hill"),
        ("--dependent --counts ms --k 5", "time order"),
        ("--dependent --by ms --k 5", "needs --method fit"),
        ("--runs --k 5", "runs need --method fit"),
        ("--time ms", "go together"),
        ("--step 5", "needs --window"),
        ("--time ms --window soon", "not a duration"),
        ("--json --csv", "not allowed"),
    ],
)
def test_bad_usage_is_named_in_flags(tailfast, save, flags, message):
    save("x", ms=X[:50])
    status, out, err = tailfast(f"fit x {flags}")
    assert (status, out) == (2, "")
    assert message in err


FLAGS = {
    "-counts.csv": "--counts count",
    ".dat": "--column 1 --counts 2",
    "as2000": "--column degree_no_loops",
    "http-sizes": "--column bytes",
    "norwegian": "--column size",
    "secura": "--column size",
    "seattle": "--column rtt_s",
    "sp500": "--column log_return --tail negative",
    ".prom": "--metric prometheus_http_request_duration_seconds",
}


@pytest.mark.parametrize(
    "name", [path.name for path in sorted(SHARED.glob("data/*")) if path.suffix != ".md"]
)
def test_every_real_file_gives_a_report(tailfast, name):
    flags = "".join(flags for part, flags in FLAGS.items() if part in name)
    status, out, err = tailfast(f"fit {flags}", SHARED / "data" / name)
    if status and name.endswith(".prom"):
        assert "too coarse" in err
    else:
        assert (status, err) == (0, "")
        assert "rests on" in out


@pytest.mark.parametrize(
    ("text", "share"), [("p99", 0.99), ("p999", 0.999), ("P9995", 0.9995), ("p99.99", 0.9999)]
)
def test_percentiles_as_dashboards_name_them(text, share):
    assert probability(text) == share
