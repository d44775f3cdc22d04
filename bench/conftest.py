"""Time tailfast beside a peer, and print the ratios as a table.

The two alternate, so that a change in the machine's speed reaches both. Each timed call follows an
untimed one of its own, so that neither inherits the other's cache, and each is given its best time.
"""

import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import pytest

import tailfast
from bench.chart import Race, draw
from bench.samples import pareto
from tailfast._kernels.dispatch import supported_instruction_sets

ROWS, CHARTED = pytest.StashKey[list](), pytest.StashKey[list]()
NO_AVX512 = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
os.environ["POLARS_MAX_THREADS"] = "2"  # As many as tailfast is given against it.


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(work, rounds):
    return min(seconds(work) for _ in range(rounds))


def in_new_process(function, *args, environment=()):
    context = multiprocessing.get_context("spawn")
    with mock.patch.dict(os.environ, environment), ProcessPoolExecutor(1, context) as pool:
        return pool.submit(function, *args).result()


def peak_bytes():
    # Linux carries ru_maxrss over from the parent, so read the process's own mark.
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if "VmHWM" in line)


def extra_bytes(call, n, draw=pareto):
    """Run this in a new process: a peak cannot be reset."""
    x = draw(n)
    before = peak_bytes()
    call(x)
    return peak_bytes() - before


def duration(value):
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "us")
    return f"{value * scale:.3g} {unit}"


@pytest.fixture
def record(request):
    """Add a row to the table."""

    def add(work, ours, peer, measured, target, met):
        row = (work, ours, peer, measured, target, "met" if met else "MISSED")
        request.config.stash.setdefault(ROWS, []).append(row)

    return add


@pytest.fixture
def race(benchmark, record, request):
    """Time `ours` against `peer`, for a target of being `faster` or taking `at_most` so many times.

    A `slow_peer` runs once. A peer that `sorts` with NumPy must be picklable: where there is
    AVX-512, it is also timed with that switched off, which is faster on some processors.
    `chart` puts the race in the chart, under a short name for the work and one for the peer.
    """

    def run(
        work, ours, peer, *, faster=None, at_most=None, rounds=25, slow_peer=False, sorts=False,
        chart=None,
    ):  # fmt: skip
        peer_times = []

        def time_peer():
            if not slow_peer:
                peer_times.append(best_seconds(peer, 2))
            elif not peer_times:
                peer_times.append(seconds(peer))
            ours()

        benchmark.pedantic(ours, setup=time_peer, rounds=rounds)
        if sorts and "avx512" in supported_instruction_sets():
            peer_times.append(in_new_process(best_seconds, peer, rounds, environment=NO_AVX512))
        mine, theirs = benchmark.stats.stats.min, min(peer_times)
        if faster:
            ratio = theirs / mine
            verdict = (
                f"{ratio:,.{(ratio < 100) + (ratio < 10)}f}x faster",
                f"{faster:,}x",
                ratio >= faster,
            )
        else:
            ratio = mine / theirs
            verdict = f"{ratio:.2f}x the time", f"at most {at_most}x", ratio <= at_most
        record(work, duration(mine), duration(theirs), *verdict)
        if chart:
            request.config.stash.setdefault(CHARTED, []).append(Race(*chart, mine, theirs))

    return run


def pytest_addoption(parser):
    parser.addoption("--chart", metavar="FILE", help="also draw the main races, as PNG or SVG")


def pytest_terminal_summary(terminalreporter, config):
    rows = [("Work", "tailfast", "Peer", "Measured", "Target", ""), *config.stash.get(ROWS, [])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    terminalreporter.section("ratios")
    tailfast.show_config()
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        terminalreporter.write_line(f"| {' | '.join(cells)} |")
    if path := config.getoption("--chart"):
        draw(config.stash.get(CHARTED, []), path)
