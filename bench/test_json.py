"""The command, as a whole process, on a large JSON document."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from bench.conftest import duration, seconds
from bench.test_files import PEAK_BYTES, TAILFAST, bytecode, run

__all__ = ["bytecode"]  # A fixture.

HEAD = '{"count":1,"average":1,"fastest":1,"slowest":1,"rps":1,"details":['
CALL = '{"timestamp":"2025-03-14T09:00:00.123456789Z","latency":%d,"error":"","status":"OK"}'
LOAD = "import json, sys; json.load(open(sys.argv[1]))"


@pytest.fixture
def report(tmp_path):
    """Write a report of ghz, on one line of so many bytes."""
    latencies = 1e6 * (1 + np.random.default_rng(0).pareto(1.5, 10_000))
    block = ",".join(CALL % ns for ns in latencies)

    def write(size):
        with (path := tmp_path / f"{size}.json").open("w") as file:
            file.writelines([HEAD, *[block, ","] * (round(size / len(block)) - 1), block, "]}"])
        return str(path)

    yield write
    for path in tmp_path.glob("*.json"):
        path.unlink()


def test_a_gigabyte_of_json(record, report):
    small, large = ([*TAILFAST, "fit", report(size)] for size in (10**8, 10**9))
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK_BYTES, *large]))
    work = "tailfast fit, JSON document of 1 GB"
    record(f"{work}, peak memory", f"{peak / 1e6:.0f} MB", "", "", "under 400 MB", peak < 400e6)
    whole, tenth = (seconds(partial(run, command)) for command in (large, small))
    times = duration(whole), duration(tenth), f"{whole / tenth:.1f}x the time"
    record(f"{work}, against a tenth of it", *times, "at most 11x", whole <= 11 * tenth)


def test_against_loading_alone(race, report):
    path = report(10**8)
    race(
        "tailfast fit, JSON document of 100 MB, against json.load",
        partial(run, [*TAILFAST, "fit", path]),
        partial(run, [sys.executable, "-c", LOAD, path]),
        at_most=2,
        rounds=3,
    )
