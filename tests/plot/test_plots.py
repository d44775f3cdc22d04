import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import tailfast as tf
from tailfast.plot import drawing
from tests.support import pareto

X = pareto(40_000)
FIT = tf.feuerverger_hall(X, 39_000)


def draw(name, *args, **options):
    ax = Figure().add_subplot()
    assert getattr(tf.plot, name)(*args, ax=ax, **options) is ax
    return ax


def pixels(ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba()).astype(int)


@pytest.mark.parametrize("name", ["sums", "hill", "zipf", "residuals"])
def test_thinning_leaves_the_picture(name, monkeypatch):
    source = FIT if name == "residuals" else X
    thinned = draw(name, source)
    monkeypatch.setattr(drawing, "_CELLS", 10**12)
    full = draw(name, source)
    assert thinned.lines[0].get_xdata().size < full.lines[0].get_xdata().size / 3
    # Overlapping soft edges add up to a darker edge; no mark may appear or vanish.
    assert np.mean(np.abs(pixels(thinned) - pixels(full)).max(axis=2) > 200) < 1e-4


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sums", lambda k: k * tf.hill(X, k).xi),
        ("hill", lambda k: tf.hill(X, k).alpha),
        ("alternative_hill", lambda k: tf.hill(X, k).alpha),
        ("qq", lambda k: tf.rank_size(X, k, form="dual", shift=0).alpha),
    ],
)
def test_curves_are_the_estimators(name, value):
    ax = draw(name, X, 100, max_k=300)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(value(300))
    assert ax.lines[-1].get_label() == "k = 100"


def test_fitted_lines_lie_on_the_points():
    rng = np.random.default_rng(0)
    x = -np.r_[rng.uniform(1, 20, 9000), 20 * pareto(1000, 2)]
    for ax in draw("survival", x, tf.hill(x, 900, tail="negative")), draw("rank_size", -x, 900):
        points, line = (np.log(line.get_xydata()) for line in ax.lines)
        start = line[line[:, 0].argmin()]
        assert np.interp(start[0], *points[::-1].T) == pytest.approx(start[1], abs=0.1)


@pytest.mark.parametrize("k", [None, 500])
def test_the_hill_plot_shows_a_tail_that_is_a_sliver_of_the_sample(k):
    assert 1.7 < draw("hill", pareto(40_000, 1.5) - 1, k).get_ylim()[1] < 3


def test_a_fit_is_drawn_from_its_threshold():
    fit = tf.fit(X - 1)
    line = draw("survival", X - 1, fit).lines[1]
    assert line.get_xdata()[0] == pytest.approx(fit.threshold, rel=0.02)


def test_surface_marks_the_fit():
    assert draw("surface", FIT).lines[0].get_xydata().tolist() == [[FIT.rho, FIT.d]]
    with pytest.raises(TypeError, match="feuerverger_hall"):
        draw("surface", tf.hill(X, 10))
