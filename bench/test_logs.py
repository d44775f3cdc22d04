"""The command, as a whole process, on large logs."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from bench.conftest import duration, seconds
from bench.test_files import PEAK_BYTES, TAILFAST, bytecode, run

__all__ = ["bytecode"]  # A fixture.

BLOCK = 100_000
GROUPS = r"^(?P<at>\S+) (?P<level>\w+) \w+ (?P<path>\S+) (?P<status>\d+) \d+ in (?P<took>\S+)"
LINES = {
    "csv": "2025-03-14T09:00:00.123Z,INFO,Completed,{path},200,{size},{ms}\n",
    "prose": "2025-03-14T09:00:00.123Z INFO Completed {path} 200 {size} in {ms}ms\n",
    "keys": "ts=2025-03-14T09:00:00.123Z path={path} status=200 bytes={size} took={ms}ms\n",
    "access": '192.0.2.1 - - [14/Mar/2025:09:00:00 +0000] "GET {path} HTTP/1.1" 200 {size} "-" '
    '"Mozilla/5.0 (X11; Linux x86_64) Firefox/120.0" {s:.3f}\n',
}


@pytest.fixture
def fit(tmp_path):
    """Write a log of so many lines or bytes, and return the command that fits it."""

    def command(kind, lines=None, size=None):
        rng = np.random.default_rng(0)
        paths, sizes = (
            rng.choice(["/cart", "/api/items/123"], BLOCK),
            rng.integers(9000, size=BLOCK),
        )
        rows = zip(paths, sizes, np.round(20 + 20 * rng.pareto(1.5, BLOCK), 3), strict=True)
        block = "".join(LINES[kind].format(path=p, size=b, ms=x, s=x / 1000) for p, b, x in rows)
        with (path := tmp_path / f"{kind}-{size}").open("w") as file:
            file.writelines([block] * (lines // BLOCK if lines else round(size / len(block))))
        return [*TAILFAST, "fit", str(path)]

    yield command
    for path in tmp_path.glob("*-*"):
        path.unlink()


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ("prose", ["--pattern", r" in (\S+)"]),
        ("prose", ["--pattern", r"^.*Completed .* in ([\d.]+)ms.*$"]),
        ("prose", ["--pattern", GROUPS, "--column", "took"]),
        ("keys", ["--column", "took"]),
    ],
    ids=["pattern", "spanning", "groups", "keys"],
)
def test_against_csv(race, fit, kind, flags):
    race(
        f"tailfast fit {' '.join(flags)}, 3e6 lines, against the same rows as CSV",
        partial(run, [*fit(kind, lines=3 * 10**6), *flags]),
        partial(run, [*fit("csv", lines=3 * 10**6), "--column", "7"]),
        at_most=2,
        rounds=3,
    )


def test_a_gigabyte(record, fit):
    small, large = fit("access", size=10**8), fit("access", size=10**9)
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK_BYTES, *large]))
    work = "tailfast fit, access log of 1 GB"
    record(f"{work}, peak memory", f"{peak / 1e6:.0f} MB", "", "", "under 400 MB", peak < 400e6)
    whole, tenth = seconds(partial(run, large)), seconds(partial(run, small))
    times = duration(whole), duration(tenth), f"{whole / tenth:.1f}x the time"
    record(f"{work}, against a tenth of it", *times, "at most 11x", whole <= 11 * tenth)
