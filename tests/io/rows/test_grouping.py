"""Groups, runs and sides, and the rows that have no value."""

import json

import numpy as np
import pytest

from tailfast._io.conditions import Condition
from tests.io.tool_files import FILES, LOCUST_TABLE

ROWS = [
    {"at": "2025-03-14T09:00:00Z", "host": "a", "route": "/x", "build": 7, "ms": 1},
    {"at": "2025-03-14T09:00:01Z", "host": "b", "route": "/y", "build": 7, "ms": None},
    {"at": "2025-03-14T09:00:02Z", "host": "a", "route": "/y", "build": 8, "ms": 3},
]
FORMS = {
    "csv": ",".join(ROWS[0]) + "".join("\n" + ",".join(map(str, r.values())) for r in ROWS) + "\n",
    "lines": "".join(json.dumps(row) + "\n" for row in ROWS),
    "document": json.dumps({"rows": ROWS}),
    "log": "".join(" ".join(f"{k}={v}" for k, v in row.items()) + "\n" for row in ROWS),
}


def described(batch):
    keys = [key.to_pylist() for key in (*batch.keys, batch.runs)]
    seconds = (batch.times - np.datetime64("2025-03-14T09")) // np.timedelta64(1, "s")
    return list(zip(*keys, batch.is_after.tolist(), seconds.tolist(), strict=True))


@pytest.mark.parametrize("times", [{"time": "at"}, {"wants_order": True}], ids=str)
@pytest.mark.parametrize("split", ["build=8", "build>7", "at>=2025-03-14 09:00:02"])
@pytest.mark.parametrize("form", FORMS)
def test_each_row_keeps_its_keys_run_side_and_time(reader, form, split, times):
    asked = {"by": ("host", "route"), "run": "build", "split": Condition.parse(split)}
    (batch,) = reader(FORMS[form], **asked, **times)
    assert batch.values.tolist() == [1, 3]
    assert described(batch) == [("a", "/x", "7", False, 0), ("a", "/y", "8", True, 2)]
    assert described(batch.valueless) == [("b", "/y", "7", False, 1)]
    assert np.isnan(batch.valueless.values).all()


def test_a_batch_without_values_comes_only_where_its_rows_say_something(reader):
    files = "route,ms\n/pay,\n", "route,ms\n/cart,5\n"
    assert [batch.values.size for batch in reader(*files, column="ms")] == [1]
    empty, _ = reader(*files, column="ms", by="route")
    assert (empty.values.size, empty.valueless.keys[0].to_pylist()) == (0, ["/pay"])


def test_a_row_without_a_value_needs_no_time_count_or_weight(reader):
    table = "t,ms,n,w\n2024-01-01,1,2,3\nnever,,,\n2024-01-02,,4,5\n2024-01-03,,4,0\n"
    (batch,) = reader(table, column="ms", time="t", counts="n", sample_weight="w")
    np.testing.assert_equal(batch.valueless.times, np.array(["NaT", "2024-01-02"], "M8[ns]"))
    assert (batch.valueless.counts.tolist(), batch.valueless.weights.tolist()) == ([0, 4], [1, 5])


def test_a_split_by_date_of_a_tools_times(reader):
    for name in "jmeter", "nginx", "k6", "vegeta":
        (batch,) = reader(FILES[name].text(), split=Condition.parse("time>=2025-03-14T09:00:01Z"))
        assert batch.is_after.tolist() == [False, True, True]


def test_two_commands_may_be_the_two_sides(reader):
    results = [{"command": "old", "times": [1, 2]}, {"command": "new", "times": [3]}]
    (batch,) = reader(json.dumps({"results": results}), split=Condition.parse("command=new"))
    assert batch.is_after.tolist() == [False, False, True]


def test_labels_part_histograms(reader):
    page = "".join(
        f'rpc_bucket{{host="{host}",zone="z",build="{build}",le="{le}"}} {build}\n'
        for host, build in (("a", 7), ("b", 8))
        for le in ("1", "+Inf")
    )
    parts = reader(page, by=("zone", "host"), run="host", split=Condition.parse("build>7"))
    assert [(part.key, part.run, part.is_after, part.histogram.n) for part in parts] == [
        (("z", "a"), "a", False, 7),
        (("z", "b"), "b", True, 8),
    ]
    assert [(one.key, one.run) for one in reader(LOCUST_TABLE, run="name")] == [
        ((), "/a b"),
        ((), "/c"),
    ]
