import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tailfast._analysis.groups import fit_groups
from tailfast._analysis.windows import fit_windows
from tests.analysis.rows import assert_same
from tests.support import pareto

X = pareto(1001)
CODES = np.arange(1001) // 500  # The last group is too small.
TIMES = CODES.astype("M8[s]")
TABLES = {
    "text": lambda: fit_groups(X, [("a", "b", None)[code] for code in CODES]),
    "gaps": lambda: fit_groups(X, [(1, 2, None)[code] for code in CODES], method="hill", k=9),
    "seconds": lambda: fit_groups(X, TIMES),
    "zoned": lambda: fit_groups(X, pd.Series(TIMES).dt.tz_localize("Asia/Tokyo")),
    "windows": lambda: fit_windows(X, TIMES, "1s"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_the_libraries_take_it_directly(kind):
    table = TABLES[kind]()
    for frame in (pd.DataFrame(table), pl.DataFrame(table), pa.table(table)):
        assert frame.shape == (3, len(table))
        assert frame["n"].to_numpy().tolist() == [500, 500, 1]
    assert pl.Object not in pl.DataFrame(table).dtypes


@pytest.mark.parametrize("kind", TABLES)
def test_it_is_frozen_picklable_and_strict_json(kind):
    table = TABLES[kind]()
    copy = pickle.loads(pickle.dumps(table))
    assert_same(copy, table)
    assert [result and result.alpha for result in copy.results] == table.to_dict()["alpha"]
    assert json.loads(json.dumps(table.to_dict(), allow_nan=False))["alpha"][2] is None
    with pytest.raises(TypeError, match="read-only"):
        copy["alpha"] = 0
    with pytest.raises(ValueError, match="read-only"):
        copy["alpha"][0] = 0


def test_a_frame_made_from_it_can_be_changed():
    frame = pd.DataFrame(TABLES["text"]())
    frame.loc[0, "alpha"] = 7
    assert frame["alpha"][0] == 7


def test_a_long_table_prints_its_ends():
    lines = str(fit_groups(X, np.arange(1001) // 10, method="hill", k=3)).splitlines()
    assert [line.split()[0] for line in lines[9:14]] == ["8", "9", "...", "91", "92"]


def test_keys_stay_text_in_a_terminal():
    assert "\x1b" not in str(fit_groups(X, ["\x1b[2J"] * 1001))


def test_midnight_is_shown_as_finely_as_the_other_times():
    hours = np.array(["2024-03-31T00", "2024-03-31T01", "NaT"], "M8[s]").repeat(3)
    lines = str(fit_groups(np.arange(1, 10), hours, method="hill", k=1)).splitlines()
    assert [line.split()[0] for line in lines[1:]] == [
        "2024-03-31T00:00",
        "2024-03-31T01:00",
        "NaT",
    ]
