"""`explain`, on requests with a planted fault."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tailfast._decisions import slice_counts
from tailfast._decisions.attributes import Coder

N = 30_000


def requests(seed=0, n=N, routes=(0.25, 0.25, 0.25, 0.25)):
    rng = np.random.default_rng(seed)
    host = rng.integers(0, 20, n)
    return pd.DataFrame(
        {
            "route": rng.choice(list("abcd"), n, p=routes),
            "host": np.char.add("h", host.astype(str)),
            "zone": np.array(list("xyz"))[host % 3],
            "ms": rng.lognormal(3, 0.5, n),
        }
    )


def slowed(frame, test, factor=3):
    return frame.assign(ms=frame.ms * np.where(frame.eval(test), factor, 1))


def explain(frame, **keywords):
    return tf.explain(frame, column="ms", **keywords)


def slices(frame, **keywords):
    return explain(frame, **keywords)["where"].tolist()


def notes(table):
    return {note.code: str(note.message) for note in table.notes}


def test_a_row_has_the_figures_of_its_slice():
    before, frame = requests(1), slowed(requests(), "host == 'h7'")
    (row,) = pd.DataFrame(explain(frame, baseline=before)).itertuples()
    level = np.quantile(before.ms, 0.99, method="inverted_cdf")
    now, old = (own.ms[own.host == "h7"] for own in (frame, before))
    assert (row.where, row.n, row.n_before) == ({"host": "h7"}, now.size, old.size)
    assert (row.n_slow, row.share_of_rows) == ((now > level).sum(), now.size / N)
    assert row.share == row.n_slow / (frame.ms > level).sum()
    assert row.quantile == np.quantile(now, 0.99, method="inverted_cdf")
    assert row.before == np.quantile(old, 0.99, method="inverted_cdf")
    assert row.low < 3 * np.exp(3 + 0.5 * 2.326) < row.high
    assert row.share_of_rise > 0.9


@pytest.mark.parametrize("has_baseline", [False, True])
@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("host == 'h7'", [{"host": "h7"}]),  # Neither its zone, nor each of its routes.
        ("zone == 'y'", [{"zone": "y"}]),
        ("host == 'h7' and route == 'b'", [{"route": "b", "host": "h7"}]),
    ],
)
def test_a_slice_that_repeats_a_better_one_is_left_out(test, expected, has_baseline):
    baseline = requests(1) if has_baseline else None
    assert slices(slowed(requests(), test), baseline=baseline) == expected


def test_two_faults_come_worst_first():
    frame = slowed(slowed(requests(), "host == 'h3'", 2), "host == 'h7'", 3)
    assert slices(frame) == [{"host": "h7"}, {"host": "h3"}]


@pytest.mark.parametrize("has_baseline", [False, True])
def test_false_slices_are_rare_and_small_faults_are_found(has_baseline):
    false = found = 0
    for seed in range(40):
        frame, baseline = requests(seed, 5000), requests(seed + 99, 5000) if has_baseline else None
        false += bool(slices(frame, baseline=baseline))
        found += slices(slowed(frame, "host == 'h7'", 1.5), baseline=baseline) == [{"host": "h7"}]
    assert false <= 6  # At 5%, seven of 40 come once in 300 times.
    assert found >= 30  # The host then has six times its share of slow values.


def test_a_route_that_was_always_slow_is_not_blamed():
    before, after = (slowed(requests(seed), "route == 'a'", 4) for seed in (0, 1))
    assert slices(after) == [{"route": "a"}]
    assert str(explain(after, baseline=before)).startswith("No slice stands out\n")
    assert slices(slowed(after, "host == 'h7'", 2), baseline=before) == [{"host": "h7"}]


def test_a_shift_of_the_traffic_is_named_and_blames_no_host():
    before = slowed(requests(0, routes=(0.04, 0.32, 0.32, 0.32)), "route == 'a'")
    table = explain(slowed(requests(1), "route == 'a'"), baseline=before)
    assert not table["n"].size
    assert notes(table)["mix"].startswith("route=a was always slow, and went from 3.9% to 25%")


def test_a_rise_of_all_values_blames_no_slice():
    after = requests(1)
    table = explain(after.assign(ms=2 * after.ms), baseline=requests())
    assert not table["n"].size
    assert "everywhere" in notes(table)


def test_a_stall_of_all_routes_does_not_blame_the_slowest():
    before, after = (slowed(requests(seed), "route == 'a'", 4) for seed in (0, 1))
    after["ms"] *= np.where(np.arange(N) % 10, 1, 4)
    assert "No slice stands out: p99 rose in most slices" in str(explain(after, baseline=before))
    assert slices(slowed(after, "route == 'b'"), baseline=before) == [{"route": "b"}]


def test_a_new_name_is_held_against_the_rows_like_it():
    def day(seed):
        frame = slowed(requests(seed), "route == 'a'")
        return frame.assign(pod=frame.route + str(seed))

    assert slices(day(1), baseline=day(0)) == []
    canary = day(1).assign(pod=np.where(np.arange(N) % 20, "old", "canary"))
    table = explain(slowed(canary, "pod == 'canary'"), baseline=day(0).assign(pod="old"))
    assert (table["where"].tolist(), table["n_before"].tolist()) == ([{"pod": "canary"}], [0])


def test_more_timeouts_count_though_the_quantile_is_the_timeout_on_both_sides():
    def day(seed, share):
        frame = requests(seed)
        is_late = (frame.host == "h7") & (np.random.default_rng(9).random(N) < share)
        return frame.assign(ms=frame.ms.mask(is_late, 5000))

    table = explain(day(1, 0.4), baseline=day(0, 0.03))
    assert table["quantile"].tolist() == table["before"].tolist() == [5000]
    assert str(table).startswith("host=h7 holds ")


def test_a_rare_operation_that_became_far_slower_is_found():
    def day(seed, rows, factor):
        frame = requests(seed)
        frame.loc[np.arange(rows) * (N // rows), "route"] = "rare"
        return slowed(frame, "route == 'rare'", factor)

    assert slices(day(1, 12, 50), baseline=day(0, 5, 0.1)) == [{"route": "rare"}]


def test_small_slices_of_values_that_span_many_decades_do_not_stand_out():
    def day(seed):
        rng = np.random.default_rng(seed)
        return requests(seed).assign(user=rng.integers(0, 1000, N), ms=rng.lognormal(0, 8, N))

    assert sum(bool(slices(day(seed), baseline=day(seed + 9))) for seed in range(5)) <= 1


def test_a_fast_slice_must_rise_further_than_one_that_adds_slow_values():
    before, after = (slowed(requests(seed), "route == 'a'", 0.1) for seed in (0, 1))
    for test, factor, count in ("'a'", 1.35, 0), ("'a'", 2, 1), ("'b'", 1.35, 1):
        assert len(slices(slowed(after, f"route == {test}", factor), baseline=before)) == count


def test_one_burst_makes_no_slice_unless_the_rows_are_independent():
    frame = requests()
    frame.loc[9000:9100, ["host", "zone", "ms"]] = "h7", "y", 500
    assert (slices(frame), "burst" in notes(explain(frame))) == ([], True)
    assert slices(frame, dependent=False) == [{"host": "h7"}]
    shuffled = frame.assign(at=np.arange(N)).sample(frac=1, random_state=0)
    assert slices(shuffled, times="at") == []


def test_columns_that_could_only_mislead_are_left_out():
    frame = slowed(requests(), "host == 'h7'")
    frame = frame.assign(
        uuid=[f"u{row}" for row in range(N)],
        trace_id=np.arange(N) % 50,
        session=[f"s{row // 10}" for row in range(N)],
        at=pd.date_range("2025-03-03", periods=N, freq="s"),
        seconds_taken=frame.ms / 1000,
        db_ms=np.minimum(frame.ms / 2, np.random.default_rng(1).lognormal(3, 1, N)),
        is_slow=frame.ms > 100,
    )
    table = explain(frame)
    assert table["where"].tolist() == [{"host": "h7"}]
    assert notes(table)["attributes"] == (
        "Left out: uuid, trace_id, session (identifies rows); at (restates the time); "
        "seconds_taken, db_ms, is_slow (restates the values)."
    )


@pytest.mark.parametrize("count", [60, 5000])
@pytest.mark.parametrize("step", [1, 0.37])
def test_amounts_are_sliced_into_ranges(count, step):
    size = np.random.default_rng(5).integers(0, count, N) * step
    frame = requests().assign(items=np.where(np.arange(N) % 50, size, np.nan))
    table = explain(slowed(frame, f"items >= {0.9 * count * step}"))
    test = table["where"][0]["items"]
    assert float(test.removeprefix(">=")) == pytest.approx(0.9 * count * step, rel=0.02)
    assert table["n"][0] == frame.eval(f"items {test}").sum()
    assert slices(slowed(frame, "items != items")) == [{"items": None}]
    assert step < 1 or count > 60 or slices(slowed(frame, "items == 31")) == [{"items": 31}]


@pytest.mark.parametrize("most_cells", [1 << 17, 110_000])
def test_counts_are_those_of_each_slices_rows(monkeypatch, most_cells):
    monkeypatch.setattr(slice_counts, "_MOST_CELLS", most_cells)
    rng, n = np.random.default_rng(0), 20_000
    values, levels = rng.lognormal(0, 1, 2 * n), np.array([3.0, 0.5, 9.0])
    coder = Coder(values[:n], None, has_times=False, is_strict=False)
    columns = [rng.integers(0, size, 2 * n) for size in (3, 40, 350, 360)]
    attributes = [own for at, x in enumerate(columns) for own in coder.attributes(at, [x])]
    pairs = [(a, b) for a in attributes for b in attributes if a is b or a.name != b.name]
    tables = slice_counts.Ladder(values, n, levels, 2).tables(pairs, None)
    is_beyond = np.r_[values[:n], 2 * values[n:]][:, None] > np.r_[0, levels]
    for (a, b), table in zip(pairs, tables, strict=True):
        for first, second in np.array(table.shape[1:3]) - 1, rng.integers(table.shape[1:3]):
            rows = a.holds(first, a.codes) & (a is b or b.holds(second, b.codes))
            expected = (is_beyond & rows[:, None]).reshape(2, n, -1).sum(axis=1)
            assert_array_equal(table[:, first, second], expected)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.astype({"host": "category"}),
        lambda frame: {name: own.to_numpy() for name, own in frame.items()},
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).lazy(),
        pa.Table.from_pandas,
    ],
)
def test_every_kind_of_frame_gives_the_same_table(convert):
    frame, before = slowed(requests(), "host == 'h7'"), requests(1)
    expected = explain(frame, baseline=before).to_dict()
    assert explain(convert(frame), baseline=convert(before)).to_dict() == expected


def test_threads_and_pickles_change_nothing():
    frame = slowed(requests(n=140_000), "host == 'h7'")
    assert str(pickle.loads(pickle.dumps(explain(frame, workers=2)))) == str(explain(frame))


def test_the_other_tail_is_worded_in_its_own_direction():
    frame, before = (own.assign(ms=-own.ms) for own in (requests(), requests(1)))
    table = explain(slowed(frame, "host == 'h7'"), baseline=before, tail="negative")
    assert table["low"] < table["quantile"] < table["high"] < table["before"] < 0
    assert " went from -" in str(table)


def test_failures_count_as_slow_on_request():
    frame = requests()
    frame["bad"] = (frame.host == "h7") & (np.arange(N) % 5 == 0)
    assert slices(frame, failed="bad") == []
    assert slices(frame, failed="bad", failures="slow") == [{"host": "h7"}]


def test_rows_without_a_value_are_left_out_on_request():
    frame = slowed(requests(), "host == 'h7'")
    frame.loc[::3, "ms"] = np.nan
    table = explain(frame, nan_policy="omit")
    assert table["n"].tolist() == [(frame.dropna().host == "h7").sum()]


def test_it_says_when_it_cannot_tell():
    assert str(explain(requests(n=500))).startswith("Cannot tell where: p99 needs 1,000 rows")
    assert "there is no attribute" in notes(explain(requests()[["ms"]]))["untold"]
    assert "the baseline has 50" in str(explain(requests(), baseline=requests(n=50)))


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"column": None}, TypeError, "name the column"),
        ({"attributes": ["hots"]}, ValueError, "no attribute 'hots'; the columns are 'route'"),
        ({"attributes": ["ms"]}, ValueError, "holds the values"),
        ({"attributes": []}, TypeError, "names of some columns"),
        ({"q": 0.1}, ValueError, "0.5 or more"),
        ({"q": 99}, ValueError, "q"),
        ({"baseline": requests(n=0)}, ValueError, "in the baseline"),
        ({"baseline": {"ms": [1.0]}, "attributes": "host"}, ValueError, "in the baseline.*'host'"),
        ({"x": np.ones(9)}, TypeError, "takes a frame"),
        ({"x": {"ms": [1, np.nan], "host": [1, 2]}}, ValueError, "NaN"),
    ],
)
def test_refusals(keywords, error, words):
    with pytest.raises(error, match=words):
        tf.explain(**{"x": requests(n=2000), "column": "ms"} | keywords)
