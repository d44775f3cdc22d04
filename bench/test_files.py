"""The command, as a whole process, on large files."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv

from bench.conftest import duration, seconds
from bench.samples import label

TAILFAST = [sys.executable, "-m", "tailfast"]
READ_COLUMN = (
    "import sys; from pyarrow import csv;"
    "csv.read_csv(sys.argv[1], convert_options=csv.ConvertOptions(include_columns=['ms']))"
)
# A child's peak starts at that of its parent, so a small parent measures it.
PEAK_BYTES = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "unit = 1 if sys.platform == 'darwin' else 1024;"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)"
)
BLOCK = 10**6

run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)


@pytest.fixture(autouse=True)
def bytecode(monkeypatch, tmp_path):
    """Let both sides start from bytecode, as installed packages do, even from a checkout."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "bytecode"))


def log_block(start, rng):
    return pa.table(
        {
            "time": 1_700_000_000 + np.arange(start, start + BLOCK),
            "status": rng.choice([200, 404, 500], BLOCK),
            "ms": np.round(1 + 10 * rng.pareto(1.5, BLOCK), 3),
        }
    )


@pytest.fixture
def log(n, tmp_path):
    """A CSV file of `n` requests. It is removed at once, because 1e8 rows take 2 GB."""
    path, rng = tmp_path / "log.csv", np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, n, BLOCK):
            csv.write_csv(log_block(start, rng), file, csv.WriteOptions(include_header=not start))
    yield str(path)
    os.remove(path)


@pytest.mark.parametrize("n", [10**7])
def test_csv_against_reading_alone(race, n, log):
    race(
        f"tailfast fit, CSV of {label(n)} rows, against pyarrow reading the column",
        partial(run, [*TAILFAST, "fit", log, "--column", "ms"]),
        partial(run, [sys.executable, "-c", READ_COLUMN, log]),
        at_most=1.3,
        rounds=5,
    )


@pytest.mark.parametrize("n", [10**7, 10**8])
def test_csv_memory(record, n, log):
    command = [sys.executable, "-c", PEAK_BYTES, *TAILFAST, "fit", log, "--column", "ms"]
    peak = int(subprocess.check_output(command))
    work = f"tailfast fit, CSV of {label(n)} rows, peak memory"
    record(work, f"{peak / 1e6:.0f} MB", "", "", "under 400 MB", peak < 400e6)


@pytest.mark.parametrize(
    ("work", "command"),
    [
        ("tailfast --help", [*TAILFAST, "--help"]),
        ("import tailfast", [sys.executable, "-c", "import tailfast"]),
    ],
    ids=["help", "import"],
)
def test_start(race, work, command):
    race(
        f"{work}, against import numpy",
        partial(run, command),
        partial(run, [sys.executable, "-c", "import numpy"]),
        at_most=1.5,
        rounds=10,
    )


@pytest.mark.parametrize("case", ["a cell of 15 MiB", "19,000 columns", "2,000 files"])
def test_odd_shapes(record, tmp_path, case):
    values, folder = np.round(1 + np.random.default_rng(0).pareto(2, 300), 3), tmp_path / "files"
    width = 19_000 if "columns" in case else 2
    header = ",".join(["ms", *(f"c{i}" for i in range(1, width))])
    rows = [f"{value}{',1' * (width - 1)}" for value in values]
    rows[0] += "a b " * (15 << 18) * ("cell" in case)
    folder.mkdir()
    for number in range(2000 if "files" in case else 1):
        (folder / f"{number}.csv").write_text("\n".join([header, *rows, ""]))
    took = seconds(partial(run, [*TAILFAST, "fit", str(folder), "--column", "ms"]))
    record(f"tailfast fit, {case}", duration(took), "", "", "under 10 s", took < 10)
