"""Totals and degrees of 1e7 rows, against Polars's `group_by` on the same two threads."""

from functools import partial

import numpy as np
import polars as pl
import pytest

import tailfast as tf
from bench.conftest import extra_bytes, in_new_process

ROWS = 10**7


def labels(kind, count, rng):
    """Return `count` keys, of which a few may be equal."""
    if kind == "small integers":
        return pl.Series(rng.permutation(count))
    if kind == "64-bit integers":
        return pl.Series(rng.integers(0, 2**63, count))
    parts = pl.DataFrame(rng.integers(0, 256, (count, 4)))
    return parts.select(pl.concat_str(pl.all(), separator=".")).to_series()


def packets(kind, keys, width, rows=ROWS):
    """Draw each row's key evenly from `keys`. In two columns, a label is in about five of them."""
    rng = np.random.default_rng(0)
    flows, hosts = rng.integers(0, keys, rows), keys if width == 1 else keys // 5
    ends = [flows] if width == 1 else rng.integers(0, hosts, (2, keys))[:, flows]
    columns = dict(zip("ab", map(labels(kind, hosts, rng).gather, ends), strict=False))
    frame = pl.DataFrame(columns | {"bytes": rng.integers(40, 1500, rows)})
    # As a file would give them: gathered strings still share their bytes.
    return pl.read_ipc(frame.write_ipc(None, compat_level=pl.CompatLevel.oldest()).getvalue())


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("keys", [100, 10**5, 10**7])
@pytest.mark.parametrize("kind", ["small integers", "64-bit integers", "IP addresses"])
def test_totals_against_polars(race, kind, keys, width):
    frame, per = packets(kind, keys, width), list("ab"[:width])
    race(
        f"totals, 1e7 rows, {keys:,} keys of {kind} in {width} column{'s' * (width - 1)}",
        partial(tf.totals, frame, per, column="bytes", workers=2),
        lambda: frame.group_by(per).agg(pl.col("bytes").sum()),
        at_most=1,
        rounds={100: 15, 10**5: 3, 10**7: 1}[keys],
    )


@pytest.mark.parametrize("kind", ["small integers", "IP addresses"])
def test_degrees_against_polars(race, kind):
    edges = packets(kind, 5 * 10**6, 2)
    race(
        f"degrees, 1e7 edges among 1e6 nodes with {kind}",
        partial(tf.degrees, edges, workers=2),
        lambda: pl.concat([edges["a"], edges["b"]]).to_frame().group_by("a").len(),
        at_most=1,
        rounds=2,
    )


def million_keys(rows):
    return {"key": np.random.default_rng(0).integers(0, 10**6, rows)}


def test_memory_follows_the_keys(record):
    count = partial(tf.totals, per="key")
    few, many = (in_new_process(extra_bytes, count, n, million_keys) for n in (ROWS, 5 * ROWS))
    record(
        "memory of totals with 1e6 keys, for 5e7 rows against 1e7",
        f"{many / 1e6:.0f} MB",
        f"{few / 1e6:.0f} MB",
        f"{many / few:.2f}x",
        "at most 1.1x",
        many <= 1.1 * few,
    )
