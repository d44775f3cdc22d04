"""`tailfast changes` and `tailfast explain`."""

import json

import numpy as np
import pytest

from tests.decisions.simulated import run, sketch

N = 12_000
SPLIT = "time>=2025-03-03T10:40"


@pytest.fixture
def log(save):
    """An hour in which /search is always slow, and host b gets slow at 10:40."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2025-03-03T10:00:00") + np.arange(N) * 3600 // N
    route, host = rng.choice(["/cart", "/search"], N), rng.choice(list("abcd"), N)
    is_late = np.arange(N) >= 2 * N // 3
    ms = rng.lognormal(3, 0.3, N) * (1 + (route == "/search")) * (1 + 3 * is_late * (host == "b"))
    columns = {"time": times, "route": route, "host": host, "latency_ms": ms.round(2)}
    for name, rows in {"log": slice(None), "before": ~is_late, "after": is_late}.items():
        save(f"{name}.csv", **{key: own[rows] for key, own in columns.items()})


def test_the_time_of_a_change_splits_the_rows_for_its_slice(tailfast, log):
    changes = json.loads(tailfast("changes log.csv --by host --json")[1])
    assert changes["host"] == ["b"]
    assert changes["earliest_time"][0] < "2025-03-03T10:40" < changes["latest_time"][0]
    slices = json.loads(tailfast(f"explain log.csv --split time>={changes['time'][0]} --json")[1])
    assert slices["where"] == [{"host": "b"}]


def test_a_split_is_a_baseline(tailfast, log):
    split = tailfast(f"explain log.csv --split {SPLIT} --csv")
    assert split[:2] == tailfast("explain after.csv --baseline before.csv --csv")[:2]
    assert tailfast("explain before.csv")[1].startswith("route=/search holds ")
    assert tailfast(f"explain log.csv --split {SPLIT} --attribute route")[1].startswith("No slice")


@pytest.mark.parametrize("form", ["text", "json", "csv", "markdown", "junit"])
def test_every_format_names_the_group_or_the_slice(tailfast, log, form):
    for line, word in ("changes --by route", "/search"), (f"explain --split {SPLIT}", "host"):
        status, text, _ = tailfast(f"{line} log.csv --format {form}")
        assert (status, word in text, "<failure" in text) == (0, True, form == "junit")


@pytest.mark.parametrize("command", ["changes", "explain"])
@pytest.mark.parametrize("form", ["json", "csv"])
def test_an_empty_table_says_if_the_data_cannot_tell(tailfast, log, command, form):
    assert "[untold]" in tailfast(f"{command} log.csv --quantile p99.99 --format {form}")[2]
    assert "[untold]" not in tailfast(f"{command} before.csv --format {form}")[2]


def test_stored_sketches_are_a_series_in_the_order_given(tailfast, tmp_path):
    rng, names = np.random.default_rng(0), [f"build-{number}.sketch" for number in range(1, 15)]
    for number, name in enumerate(names, 1):
        (tmp_path / name).write_bytes(sketch(run(rng) * (1 + (number >= 11))).to_bytes())
    _, text, errors = tailfast("changes --json", *names)
    assert (json.loads(text)["run"], "[order]" in errors) == (["build-11.sketch"], False)
    assert "[order]" in tailfast("changes --json", *sorted(names))[2]
    assert "a series of several" in tailfast("changes", names[0])[2]


def write_spans(path, factor):
    """Write traces in which front calls cart, which calls db. Only cart's own work may slow."""
    rng, spans = np.random.default_rng(factor), {"db": [], "cart": [], "front": []}
    for trace in range(1, 601):
        start = 1_741_000_000 * 10**9 + trace * 10**8
        durations = (rng.lognormal([14, 16, 16.5], 0.4) * [1, factor, 1]).astype(int).cumsum()
        for at, (own, duration) in enumerate(zip(spans.values(), durations, strict=True)):
            ids = {"spanId": f"{at + 1:016x}", "parentSpanId": f"{at + 2:016x}" * (at < 2)}
            ends = {"startTimeUnixNano": str(start), "endTimeUnixNano": str(start + duration)}
            own.append({"traceId": f"{trace:032x}", "name": "GET"} | ids | ends)
    resources = [
        {
            "resource": {"attributes": [{"key": "service.name", "value": {"stringValue": name}}]},
            "scopeSpans": [{"spans": own}],
        }
        for name, own in spans.items()
    ]
    path.write_text(json.dumps({"resourceSpans": resources}))


def test_self_time_blames_the_service_and_is_itself_no_attribute(tailfast, tmp_path):
    write_spans(tmp_path / "calm.json", 1)
    write_spans(tmp_path / "slow.json", 4)
    line = "explain slow.json --baseline calm.json"
    own, whole = (tailfast(f"{line} --json {flag}")[1] for flag in ("--column self_time", ""))
    assert json.loads(own)["where"] == [{"service.name": "cart"}]
    assert {name for where in json.loads(whole)["where"] for name in where} == {"service.name"}
    assert "--column self_time" in " ".join(tailfast(line)[1].split())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("explain log.csv --split time>=2025-03-03T11:40", "run from 2025-03-03T10:00:00 to"),
        ("explain log.csv --split host!=z", "every row"),
        ("explain log.csv --attribute hots", "no column is named 'hots'"),
        ("explain log.csv --baseline before.csv --split host=a", "not allowed with"),
        ("explain log.csv --counts host", "a row for each value"),
        ("changes log.csv --time route", "is not a time"),
    ],
)
def test_refusals(tailfast, log, line, words):
    status, text, errors = tailfast(line)
    assert (status in (1, 2), text) == (True, "")
    assert words in errors
