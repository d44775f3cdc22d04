"""A user's program, for mypy --strict. That fails on an ignore which has no error to hide."""

from typing import Literal, assert_type

import numpy as np

import tailfast as tf

x = np.random.default_rng(0).pareto(1.5, 1000)
result = tf.fit(x)
assert_type(result, tf.FitResult)
assert_type(result.verdict, Literal["power-law", "doubtful", "not-power-law"])
assert_type(tf.hill(x, k=100).confidence_interval().low, float)
assert_type(tf.Sketch.from_bytes(tf.Sketch().to_bytes()), tf.Sketch)

tf.hill(x, k=100, tail="lower")  # type: ignore[arg-type]
print(result.gamma)  # type: ignore[attr-defined]
