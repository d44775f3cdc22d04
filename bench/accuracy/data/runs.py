"""Repeated runs of unchanged programs. Each function yields one repository's, by name."""

import itertools
import json
import re

import numpy as np
import pandas as pd

from bench.accuracy.data import Experiment


def in_natural_order(paths):
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda run: run[0].zfill(9), path))


def requests(clone, pattern, start, duration):
    """Return the positive durations in each table that matches, in the order of their starts."""
    runs = []
    for path in in_natural_order(clone.files(pattern)):
        is_resaved = f"{start};".encode() in clone.read(path)[:100]  # By a spreadsheet.
        table = pd.read_csv(
            clone.open(path), **({"sep": ";", "decimal": ","} if is_resaved else {})
        )
        values = table.sort_values(start, kind="stable")[duration].to_numpy()
        runs.append(values[values > 0])
    return runs


def jmh(clone):
    """Take the ten forks of each project's middle benchmark, warm-up and all."""
    for project, paths in itertools.groupby(clone.files("timeseries/.*"), _project_of):
        paths = list(paths)
        yield project, Experiment("jmh", json.loads(clone.read(paths[len(paths) // 2])))


def _project_of(path):
    return path.partition("#")[0].rpartition("__")[2]


def aws_lambda(clone):
    for name, stem in {
        "20k-lambda10": "MEASUREMENTS_20000/measurement-lambda10",
        "20k-lambda20": "MEASUREMENTS_20000/measurement-lambda20",
        "20k-old-lambda100": "DEPRECATED/measurement-lambda100",
        "20k-old-lambda200": "DEPRECATED/measurement-lambda200",
        "5k-lambda0": "INPUT_5000/input-lambda0",
        "5k-lambda20": "measurement-lambda20",
    }.items():
        runs = requests(
            clone, rf"results/measurements/{stem}-\d+\.csv", "tsbefore", "response_time"
        )
        yield name, Experiment("lambda", [nanoseconds / 1e6 for nanoseconds in runs])


def disks_and_v8(clone):
    for disk in "ss201.sdb", "ss203.sdb", "ss205.sdb", "ss207.sdb", "ss210.sdb", "ss267.sda":
        paths = clone.files(rf"benchmark/disks/2006disks/{disk}\.test0\.trial\d\.data\.xz")
        trials = [np.array(clone.numbers(path, r"^[\d.]+, (\d+), ")) / 1000 for path in paths]
        yield disk.replace(".", "-"), Experiment("disk", trials)
    (processes,) = json.loads(clone.read("benchmark/1602-00602.csv.xz")).values()
    yield "binarytrees", Experiment("v8", processes)


def first_web_server(clone):
    for case in "LL", "LM", "ML", "MM", "SL", "SM":
        pattern = rf"Web Server/Design of Experimets/Dati/\d/{case}\.csv"
        yield case, Experiment("web-a", requests(clone, pattern, "timeStamp", "elapsed"))


def second_web_server(clone):
    for rate, size in itertools.product((1000, 1500, 2250), ("medium", "small")):
        runs = requests(
            clone, rf"Web Server/DOE/report{rate}_{size}(_\d)?\.csv", "timeStamp", "elapsed"
        )
        yield f"{rate}_{size}", Experiment("web-b", runs)
