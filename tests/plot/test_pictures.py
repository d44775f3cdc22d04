import io
import pickle

import numpy as np
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure

import tailfast as tf
from tailfast._decisions.change_table import account_of
from tailfast.plot.over_time import MOST_POINTS
from tailfast.plot.pictures import pictures_of
from tailfast.plot.svg import drawing_of

X = np.random.default_rng(0).lognormal(3, 0.4, 12_000)
SECONDS = np.arange(X.size) / 10
KEYS = np.tile(["b", "$\\frac{$", "_a"], X.size // 3)
SCALED = X * np.tile([2, 3, 1], X.size // 3)


def drawn(result):
    figure = Figure((8, 4))
    ax = result.plot(figure.subplots())
    figure.savefig(io.BytesIO(), format="svg")  # Text that is taken for a formula fails here.
    return ax


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def names(ax):
    return [text.get_text() for text in ax.texts]


def test_groups_are_sorted_intervals():
    table = tf.fit_groups(SCALED, by=KEYS, quantiles=[0.99, 0.9])
    ax = drawn(table)
    order = np.argsort(-table["p99"])
    assert names(ax) == ["$\\frac{$", "b", "_a"]
    assert ax.get_xlabel() == "p99"
    assert ax.lines[0].get_xdata().tolist() == table["p99"][order].tolist()
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert ends.tolist() == np.c_[table["p99_low"], table["p99_high"]][order].tolist()


def test_without_quantiles_the_heaviest_tail_comes_first():
    ax = drawn(tf.fit_groups(X ** np.tile([2, 3, 1], X.size // 3), by=KEYS, method="hill", k=200))
    assert (ax.get_xlabel(), names(ax)) == ("alpha", ["$\\frac{$", "b", "_a"])


def test_a_gate_marks_each_outcome_and_the_budget():
    gate = tf.check(SCALED, {0.99: 102}, by=KEYS)  # The true p99 are 51, 102 and 153.
    values = {own["outcome"]: own["value"] for own in gate.to_dict()["checks"]}
    for copy in gate, pickle.loads(pickle.dumps(gate)):
        found = lines(drawn(copy))
        assert found["budget 102"][0, 0] == 102
        for place, outcome in enumerate(["fails", "undecided", "holds"]):
            assert found[outcome].tolist() == [[values[outcome], place]]


def test_windows_are_a_course_with_its_budget_and_gaps():
    times = np.datetime64("2025-03-03T10:00") + (SECONDS * 1000).astype("m8[ms]")
    kept = (SECONDS < 240) | (SECONDS >= 480)
    x = np.where(SECONDS < 960, X, 4 * X)
    gate = tf.check(x[kept], {0.9: 80}, times=times[kept], window="4min")
    ax = drawn(gate)
    values = [own["value"] for own in gate.to_dict()["checks"]]
    np.testing.assert_array_equal(
        ax.lines[0].get_ydata(), np.insert(np.repeat(values, 2), 2, np.nan)
    )
    assert lines(ax)["budget 80"][0, 1] == 80
    middle = date2num(np.datetime64("2025-03-03T10:18"))
    assert lines(ax)["fails"].tolist() == [[pytest.approx(middle, abs=1e-8), values[-1]]]


def test_thinning_keeps_the_worst_window_and_drops_a_stray_time():
    x, times = X.copy(), np.r_[SECONDS[:-1], 1e9]
    x[5000:5020] *= 30
    table = tf.fit_windows(x, times=times, window=2, quantiles=[0.5])
    ax = drawn(table)
    assert ax.lines[0].get_ydata().size <= MOST_POINTS + 1 < table["n"].size
    assert np.nanmax(ax.lines[0].get_ydata()) == np.nanmax(table["p50"]) > 300
    assert ax.get_xlim()[1] <= 1200


def test_a_comparison_has_both_tails_and_their_runs():
    before, after = (tf.Runs(np.split(scale * X, 3)) for scale in (1, 2))
    change = tf.compare(before, after, q=0.99)
    found = lines(drawn(change))
    np.testing.assert_allclose(found["after"][:, 0], 2 * found["before"][:, 0], rtol=0.02)
    assert found["p99"][0, 1] == pytest.approx(0.01)
    pictures_of(change)[1].draw(ax := Figure().subplots())
    for side, runs in zip(("before", "after"), change.to_dict()["runs"].values(), strict=True):
        assert lines(ax)[side][:, 0].tolist() == [run["value"] for run in runs]


def test_compared_groups_are_ratios_beside_the_tolerance():
    table = tf.compare(X, SCALED, by=(KEYS, KEYS), q=0.9, tolerance=0.25)
    found = lines(drawn(table))
    assert found["fails"][:, 0] == pytest.approx([3, 2], rel=0.02)
    assert found["tolerance 25%"][0, 0] == 1.25


def test_it_makes_a_figure_if_none_is_given():
    import matplotlib.pyplot as plt

    ax = tf.check(X, {0.99: 100}).plot()
    assert lines(ax)["budget"].tolist() == [[100, 0]]
    plt.close(ax.figure)


LOST = np.arange(X.size) % 3 > 0
HARD = {
    "too few": lambda: tf.check([1.0, 2], {0.99: 5}),
    "constant": lambda: tf.check([2.0] * 999, {0.9: 2}),
    "zeros": lambda: tf.check([0.0] * 999, {0.9: 0}),
    "failed": lambda: tf.check(X, {0.9: 50}, failed=LOST, by=KEYS),
    "failed windows": lambda: tf.check(X, {0.9: 50}, failed=LOST, times=SECONDS, window=300),
    "tiny groups": lambda: tf.fit_groups(X[:60], by=np.arange(60), quantiles=[0.99]),
    "one window": lambda: tf.fit_windows(X, times=SECONDS.astype("m8[s]"), window="1h"),
    "overlapping": lambda: tf.fit_windows(X, SECONDS + 1.7e9, 300, 100, by=KEYS),
    "losses": lambda: tf.fit_groups(-X, by=KEYS, tail="negative", quantiles=[0.01]),
    "near zero": lambda: tf.compare(1 / X, 0.5 / X, tail="near-zero", q=0.01),
    "results": lambda: tf.compare(tf.hill(X, k=100), tf.hill(2 * X, k=100)),
    "all failed": lambda: tf.compare(X, X, failed=(X < 0, X > 0)),
    "huge": lambda: tf.check(X * 1e200, {0.9: 1, 0.999999: 1e300}),
    "many runs": lambda: tf.check(tf.Runs(np.split(X, 40)), {0.9: 50}),
    "a lone run": lambda: tf.compare(tf.Runs(np.split(X, 2)), X),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_results_are_drawn_with_words(case):
    for picture in pictures_of(HARD[case]()):
        drawing = drawing_of(picture._replace(is_small=True), "p")
        assert "nan" not in drawing.narrow
        assert "<text" in drawing.narrow
        assert picture.summary


@pytest.mark.parametrize("times", [None, SECONDS, (SECONDS * 1000).astype("M8[ms]")])
def test_changes_are_steps_over_their_course(times):
    table = tf.changes(np.where(SECONDS < 800, X, 3 * X), q=0.9, times=times)
    ax = drawn(pickle.loads(pickle.dumps(table)))
    (place,), (before,), (after,) = (
        table[name] for name in ("index" if times is None else "time", "before", "after")
    )
    place = date2num(place) if isinstance(place, np.datetime64) else place
    assert lines(ax)["lasting level"][1:3].tolist() == [[place, before], [place, after]]
    # The true p90 are 33.5 and 100.6. A point rests on 200 values, and has an error of 5%.
    course = ax.lines[0].get_xydata()
    assert course[course[:, 0] < place, 1] == pytest.approx(33.5, rel=0.2)
    assert course[course[:, 0] > place, 1] == pytest.approx(100.6, rel=0.2)


def test_the_band_of_a_course_holds_its_quantile():
    x = np.random.default_rng(1).exponential(size=(10, 60_000))
    bands = [account_of(tf.changes(own, q=0.9)).traces[0].levels[1:] for own in x]
    low, high = np.concatenate(bands, axis=1)
    # 95% of 600 has a standard deviation of 0.9%.
    assert 0.92 <= np.mean((low < np.log(10)) & (np.log(10) < high)) <= 0.98


def test_changes_name_their_runs_and_draw_the_group_that_rose():
    runs = {f"ci/${at}$": (1 + (at > 5)) * own for at, own in enumerate(np.split(X, 12))}
    assert drawn(tf.changes(tf.Runs(runs), q=0.9)).get_xticklabels()[0].get_text() == "$0$"
    table = tf.changes(np.where((KEYS == "_a") & (SECONDS > 600), 3 * X, X), q=0.9, by=KEYS)
    assert [picture.title for picture in pictures_of(table)] == ["p90 of _a over time"]


def test_too_short_a_series_has_no_picture():
    with pytest.raises(ValueError, match=r"nothing to draw\. Too few values"):
        tf.changes(X[:50]).plot()


def test_slices_stand_beside_all_rows_and_their_level_before():
    before, after = ({"key": KEYS, "x": x} for x in (X, np.where(KEYS == "_a", 3 * X, X)))
    table = tf.explain(after, column="x", q=0.9, baseline=before)
    ax = drawn(table)
    assert names(ax) == ["key=_a", "all rows"]
    assert ax.lines[0].get_xdata()[0] == table["quantile"][0]
    assert lines(ax)["before"][:, 0] == pytest.approx(33.5, rel=0.05)


def test_a_stray_time_does_not_squeeze_a_course():
    ax = drawn(tf.changes(X, q=0.9, times=np.r_[SECONDS[:-1], 50_000]))
    assert ax.get_xlim()[1] < 1300


def test_a_change_to_failures_is_drawn():
    table = tf.changes(X, q=0.9, failed=SECONDS > 800, failures="slow")
    assert np.isfinite(lines(drawn(table))["lasting level"]).all()
