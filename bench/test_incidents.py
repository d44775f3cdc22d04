"""`changes` and `explain` of 1e7 rows, against the plain quantiles that they go beyond."""

from functools import partial

import numpy as np
import polars as pl
import pytest

import tailfast as tf

ROWS = 10**7
SIZES = {"host": 60, "route": 40, "customer": 2000, "version": 5, "method": 4, "zone": 3}


def requests(kind, rows=ROWS):
    """Draw attributes by Zipf's law. One route is twice as slow on one host."""
    rng = np.random.default_rng(0)
    chances = {name: 1 / np.arange(1, size + 1) for name, size in SIZES.items()}
    codes = {name: rng.choice(own.size, rows, p=own / own.sum()) for name, own in chances.items()}
    ms = rng.lognormal(3, 0.7, rows) * (1 + ((codes["host"] == 1) & (codes["route"] == 2)))
    frame = pl.DataFrame(codes | {"ms": ms})
    if kind == "integers":
        return frame
    frame = frame.with_columns(pl.format(f"{name}-{{}}", name).alias(name) for name in SIZES)
    return frame if kind == "text" else frame.cast(dict.fromkeys(SIZES, pl.Categorical))


@pytest.mark.parametrize("factor", [1, 1.5])
def test_changes_against_one_quantile(race, factor):
    x = np.random.default_rng(0).lognormal(3, 0.7, ROWS)
    x[ROWS // 3 :] *= factor
    assert tf.changes(x)["index"].size == (factor > 1)
    race(
        f"changes, 1e7 values with {'a rise' if factor > 1 else 'no change'}, against np.quantile",
        partial(tf.changes, x),
        partial(np.quantile, x, 0.99),
        at_most=1,
        rounds=7,
        sorts=True,
    )


@pytest.mark.parametrize("kind", ["integers", "categories", "text"])
def test_explain_against_polars(race, kind):
    frame = requests(kind)
    ours = partial(tf.explain, frame, column="ms", workers=2)
    assert [set(where) for where in ours()["where"]] == [{"host", "route"}]
    race(
        f"explain, 1e7 rows with six attributes as {kind}, against Polars's p99 by each",
        ours,
        lambda: [frame.group_by(name).agg(pl.col("ms").quantile(0.99)) for name in SIZES],
        at_most=1,
        rounds=3,
    )
