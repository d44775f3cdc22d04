"""One table of requests, and calls whose answers every engine must repeat."""

import numpy as np
import pyarrow as pa

import tailfast as tf
from tests.support import pareto

N = 150_000
_rng = np.random.default_rng(1)
COLUMNS = {
    "ms": pareto(N) - 1.1,
    "route": _rng.choice(["/", "/cart", "/søk", None], N, p=[0.6, 0.3, 0.0999, 0.0001]),
    "status": _rng.choice([200, 404], N),
    "at": np.datetime64("2025-03-01T00:40", "us") + _rng.integers(0, 5 * 3600 * 10**6, N),
    "seen": _rng.integers(0, 4, N),
    "weight": _rng.choice([0, 1, 2.5, 40], N),
}
TABLE = pa.table(COLUMNS)


def _sketch(x, **keywords):
    sketch = tf.Sketch(tail="abs")
    sketch.update(x, **keywords)
    return sketch.to_bytes()


# Each takes the data, `c` to give a column by its name, and `column=` if the data are a frame.
CALLS = {
    "fit": lambda x, c, **column: tf.fit(x, **column).to_dict(),
    "weights": lambda x, c, **column: tf.fit(x, sample_weight=c("weight"), **column).to_dict(),
    "sketch": lambda x, c, **column: _sketch(
        x, counts=c("seen"), sample_weight=c("weight"), **column
    ),
    "groups": lambda x, c, **column: tf.fit_groups(
        x, {"route": c("route"), "code": c("status")}, counts=c("seen"), quantiles=[0.999], **column
    ).to_dict(),
    "windows": lambda x, c, **column: tf.fit_windows(
        x, c("at"), "2h", "90min", by={"code": c("status")}, sample_weight=c("weight"), **column
    ).to_dict(),
}


def of_arrays(call):
    return CALLS[call](COLUMNS["ms"], COLUMNS.get)


def of_frame(call, frame):
    return CALLS[call](frame, str, column="ms")
