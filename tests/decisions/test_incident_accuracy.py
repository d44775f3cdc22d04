"""The measures of `bench.accuracy.incidents`, on data whose right outcomes are known."""

import io
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd

from bench.accuracy import incidents

VALUES = np.random.default_rng(0).lognormal(3, 0.2, 50_000)


def test_clear_faults_are_found_and_nothing_else():
    rng = np.random.default_rng(0)
    assert incidents.change_outcomes(VALUES, rng) == [False, True, True, False]
    assert incidents.slice_outcomes(VALUES, rng, has_baseline=False) == [False, True, True]


def minute(factor):
    """Return the traces of one minute as Nezha's CSV. front calls cart, which may be slow."""
    rng, traces = np.random.default_rng(factor), np.arange(1500)
    inner = rng.lognormal(9, 0.3, traces.size) * factor
    outer = inner + rng.lognormal(9, 0.3, traces.size)
    columns = {
        "SpanID": [f"{kind}{trace}" for kind in "fc" for trace in traces],
        "ParentID": ["root"] * traces.size + [f"f{trace}" for trace in traces],
        "PodName": np.repeat(["front-1-a", "cart-1-a"], traces.size),
        "OperationName": "GET",
        "StartTimeUnixNano": np.tile(traces, 2),
        "Duration": np.r_[outer, inner],
    }
    return pd.DataFrame(columns).to_csv().encode()


def test_a_real_fault_is_right_only_in_its_own_service():
    day, fault = "2022-08-22", {"inject_time": "2022-08-22 10:05:30", "inject_type": "cpu"}
    files = {
        f"construct_data/{day}/trace/10_00_trace.csv": minute(1),
        f"rca_data/{day}/trace/10_06_trace.csv": minute(5),
    }
    faults = {"10": [fault | {"inject_pod": pod} for pod in ("cart-1-a", "db-1-a")]}
    clone = SimpleNamespace(
        read=lambda path: json.dumps(faults),
        files=lambda pattern: list(files),
        open=lambda path: io.BytesIO(files[path]),
    )
    assert incidents.real_outcomes(clone, day) == ([[True, True], [False, False]], [])
