from pathlib import Path

import numpy as np
import pytest

import tailfast as tf
from tests.cli.outputs import result_in
from tests.support import pareto

X = pareto(3000)
W = np.where(X > 10, 1, np.resize([50, 0, 20.5], X.size))
KEY = np.arange(X.size) // 1500
READ = "traces.csv --column ms --sample-weight rate"


@pytest.fixture(autouse=True)
def traces(save):
    save("traces.csv", ms=X, rate=W, host=KEY, times=np.full(X.size, 2))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", lambda: tf.fit(X, sample_weight=W)),
        ("--k 400", lambda: tf.hill(X, 400, sample_weight=W)),
        ("--counts times", lambda: tf.fit(X, sample_weight=W, counts=np.full(X.size, 2))),
    ],
)
def test_fit(tailfast, flags, expected):
    assert result_in(tailfast(f"fit {READ} --json {flags}")[1]) == expected().to_dict()


@pytest.mark.parametrize("flags", ["--by host", "--time host --window 1"])
def test_groups_and_windows(tailfast, flags):
    lines = tailfast(f"fit {READ} {flags} --csv")[1].splitlines()
    place = lines[0].split(",").index("alpha")
    expected = [tf.fit(X[i == KEY], sample_weight=W[i == KEY]).alpha for i in (0, 1)]
    assert [float(line.split(",")[place]) for line in lines[1:]] == expected


def test_sketches_of_both_versions_and_depths_merge(tailfast):
    tailfast(f"sketch {READ} --k 1500 -o a.sketch")
    tailfast("sketch traces.csv --column ms -o b.sketch")
    assert tailfast("merge a.sketch b.sketch -o c.sketch")[0] == 0
    expected = tf.Sketch(unit="ms")
    expected.update(np.r_[X, X], sample_weight=np.r_[W, np.ones(X.size)])
    assert Path("c.sketch").read_bytes() == expected.to_bytes()


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_read(tmp_path, suffix):
    import pandas as pd

    frame, file = pd.DataFrame({"ms": X.round(6), "rate": W}), tmp_path / f"a.{suffix}"
    writers = {
        "csv": lambda: frame.to_csv(file, index=False),
        "jsonl": lambda: frame.to_json(file, orient="records", lines=True),
        "parquet": lambda: frame.to_parquet(file),
    }
    writers[suffix]()
    sketch = tf.read(file, sample_weight="rate")
    assert tf.hill(sketch, 1800) == tf.hill(X.round(6), 1800, sample_weight=W)


@pytest.mark.parametrize(("cell", "message"), [("-2", "-2"), ("", "missing"), ("inf", "infinite")])
def test_a_bad_weight_names_its_line(tailfast, save, cell, message):
    save("traces.csv", ms=X[:50], rate=[1] * 40 + [cell] + [1] * 9)
    status, _, errors = tailfast(f"fit {READ}")
    assert status == 1
    assert f"line 42: the sample weight is {message}" in errors


@pytest.mark.parametrize(
    "line", ["fit --method moment --k 50", "fit --k ks", "fit --dependent --k 50", "survey"]
)
def test_flags_that_cannot_use_weights(tailfast, line):
    status, _, errors = tailfast(f"{line} {READ}")
    assert status == 2
    assert "use --sample-weight" in errors or "--sample-weight has none" in errors


def test_a_histogram_has_no_column_of_weights(tailfast):
    Path("a.prom").write_text('# TYPE t histogram\nt_bucket{le="1"} 5\nt_bucket{le="+Inf"} 9\n')
    assert "--sample-weight does not apply" in tailfast("fit a.prom --sample-weight rate")[2]
