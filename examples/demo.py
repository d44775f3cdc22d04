"""Take the tutorial's log to a gate, and then fit ten million simulated latencies."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import tailfast as tf

JOB = [
    "fit examples/access.log.gz",
    "check examples/access.log.gz --quantile p99.9 --below 1s",
    "check examples/access.log.gz --quantile p99.9 --below 500ms --by path",
]


def run_job():
    """Run the tutorial's commands. A budget that fails is an answer, and not an error."""
    for line in JOB:
        print(f"$ tailfast {line}", flush=True)
        command = [sys.executable, "-m", "tailfast", *line.split()]
        status = subprocess.run(command, cwd=Path(__file__).parents[1]).returncode
        if status not in (0, 3, 4):
            sys.exit(status)
        print(f"Exit status {status}.\n" if line.startswith("check") else "")


def fit_many(n=10_000_000):
    """Time one fit of values whose true index is 1.5."""
    rng = np.random.default_rng(0)
    latency_ms = 20 * rng.lognormal(0, 0.4, n) + 5 * rng.pareto(1.5, n)
    start = time.perf_counter()
    result = tf.fit(latency_ms)
    elapsed = time.perf_counter() - start
    print(">>> print(tf.fit(latency_ms))", result, sep="\n")
    print(f"\nThe true alpha is 1.5. Fitting {n:,} values took {1000 * elapsed:.0f} ms.")
    tf.show_config()


if __name__ == "__main__":
    run_job()
    fit_many()
