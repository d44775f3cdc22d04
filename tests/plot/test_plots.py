import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from scipy import integrate, special, stats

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


ARGUMENTS = dict.fromkeys(tf.plot.__all__, (X[:2000], 100)) | {
    "zipf": (X[:2000],),
    "residuals": (FIT,),
    "surface": (FIT,),
    **dict.fromkeys(["survival", "density"], (X[:2000], tf.hill(X[:2000], 100))),
}


@pytest.mark.parametrize("name", tf.plot.__all__)
def test_samples_share_an_axes_by_their_labels_and_colours(name):
    ax = draw(name, *ARGUMENTS[name], label="one", c="green", lw=3, marker="x", alpha=0.5)
    first, count = ax.lines[0], len(ax.lines)
    assert same_color(first.get_color(), "green")
    assert (first.get_linewidth(), first.get_marker(), first.get_alpha()) == (3, "x", 0.5)
    assert first.get_markeredgewidth() > 0
    getattr(tf.plot, name)(*ARGUMENTS[name], ax=ax, label="two")
    labels = [text.get_text()[:3] for text in ax.get_legend().get_texts()]
    assert labels == ["one"] * (len(labels) // 2) + ["two"] * (len(labels) // 2)
    for one, two in zip(ax.lines[:count], ax.lines[count:], strict=True):
        assert one.get_label()[0] == "_" or not same_color(one.get_color(), two.get_color())
    with pytest.raises(TypeError, match=r"'colour'; the valid ones are .*ax.*label and color"):
        draw(name, *ARGUMENTS[name], colour="red")


def test_the_density_is_that_of_numpys_histogram():
    x = np.r_[X, -X]
    edges = X.min() * 10 ** (np.arange(20) / 4)
    heights = np.histogram(x, edges)[0] / np.diff(edges) / x.size
    expected = np.c_[np.sqrt(edges[1:] * edges[:-1]), heights][heights > 0]
    assert draw("density", x, bins_per_decade=4).lines[0].get_xydata() == pytest.approx(expected)


def test_the_density_of_whole_numbers_is_their_probability_in_any_form():
    values = np.arange(1, 100_000)
    counts = np.round(1e17 * stats.zipf.pmf(values, 2.5)).astype(np.int64)
    sketch = tf.Sketch()
    sketch.update(values, counts=counts)
    fit = tf.ks_fit(values, counts=counts, discrete=True, threshold=2)
    for ax in draw("density", values, fit, counts=counts), draw("density", sketch, fit):
        for line in ax.lines:
            x, y = line.get_xydata()[:-1].T
            # At this slope, a bin's mean lies about 1% over the density at its middle.
            assert y == pytest.approx(x**-2.5 / special.zeta(2.5), rel=0.02, abs=0)
        assert ax.lines[1].get_xdata()[0] == 2


def test_the_density_of_a_histogram_cuts_no_bucket_and_leaves_out_an_open_one():
    ax = draw("density", tf.Histogram([1, 10, 100, np.inf], [900, 90, 10]))
    assert ax.lines[0].get_ydata() == pytest.approx([0.1, 0.001])


DENSITIES = {
    "lognormal": lambda x, mu, sigma: stats.lognorm.pdf(x, sigma, scale=np.exp(mu)),
    "exponential": lambda x, rate: np.exp(-rate * x),
    "stretched-exponential": lambda x, shape, scale: stats.weibull_min.pdf(x, shape, scale=scale),
    "cutoff": lambda x, alpha, rate: x ** -(alpha + 1) * np.exp(-rate * x),
}


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("rival", DENSITIES)
def test_a_rival_is_the_law_that_the_test_fits(rival, discrete):
    x = np.random.default_rng(0).lognormal(1.5, 1, 3000)
    x, options = np.ceil(x) if discrete else x, {"threshold": 6, "discrete": discrete}
    parameters = tf.likelihood_ratio_test(x, rival, **options).parameters

    def beyond(level):
        if discrete and rival == "cutoff":
            return DENSITIES[rival](np.arange(level, 5000), **parameters).sum()
        start = level - 0.5 * discrete
        return integrate.quad(DENSITIES[rival], start, 5000, tuple(parameters.values()))[0]

    fit = tf.ks_fit(x, **options)
    levels, shares = draw("survival", x, fit, against=rival).lines[2].get_xydata()[::9].T
    expected = np.array(list(map(beyond, levels))) / beyond(6.0) * np.mean(x >= 6)
    assert shares == pytest.approx(expected, rel=1e-4)
    if rival == "lognormal":  # The true law, whose first bins hold over 100 values each.
        points, _, line = draw("density", x, fit, against=[rival]).lines
        middles, heights = line.get_xydata()[:3].T
        assert heights == pytest.approx(np.interp(middles, *points.get_data()), rel=0.25)


@pytest.mark.parametrize("discrete", [False, True])
def test_rivals_that_become_the_power_law_are_drawn_on_it(discrete):
    x = np.r_[pareto(3000, 2), pareto(300, 0.7)]
    x = np.floor(10 * x) if discrete else 10 * x
    fit = tf.ks_fit(x, threshold=10, discrete=discrete)
    ax = draw("survival", x, fit, against=["cutoff", "lognormal", "stretched-exponential"])
    for line in ax.lines[2:]:
        levels, shares = line.get_xydata()[1:].T
        assert shares == pytest.approx(fit.sf(levels - discrete), rel=0.02)


def test_rivals_need_the_ks_fit_of_the_same_data():
    with pytest.raises(TypeError, match="ks_fit"):
        draw("survival", X, tf.hill(X, 100), against="lognormal")
    with pytest.raises(ValueError, match="pass the data that were fitted"):
        draw("density", X[1:], tf.ks_fit(X, threshold=2), against="lognormal")
    with pytest.raises(ValueError, match="'gamma' is not one of"):
        draw("density", X, tf.ks_fit(X, threshold=2), against=["gamma"])
