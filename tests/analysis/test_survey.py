import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfast as tf
from tests.support import codes, pareto

X = pareto(4000) + 1


def test_each_row_is_the_estimator_itself():
    found = tf.survey(X)
    assert (len(found.results), found.errors) == (13, {})
    assert found.results["fit"].to_dict() == tf.fit(X).to_dict()
    assert found.results["ks"] == tf.ks_fit(X)
    assert found.results["moment"] == tf.moment(X, "ks")
    assert codes(found)[0] == "chosen-k"
    assert all(f"\n  {name} " in str(found) for name in found.results)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["k"] == found.k
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_a_method_that_fails_stops_no_other():
    found = tf.survey(np.r_[X, X.max()].round(), 300)
    assert "two largest values are equal" in found.errors["hill-generalized"]
    assert "no answer   hill-generalized" in str(found)
    assert "ks-discrete" in found.results


def test_chunks_and_sketches():
    sketch = tf.Sketch()
    sketch.update(X)
    for x in iter(np.split(X, 4)), sketch:
        assert tf.survey(x, 300).results["gpd"].xi == tf.gpd(X, 300).xi


def test_the_plot_shows_each_interval():
    found = tf.survey(np.random.default_rng(0).random(3000), 500)
    ax = found.plot(Figure().subplots())
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == list(found.results)
    drawn = ax.collections[0].get_segments()[names.index("moment")]
    assert drawn[:, 0] == pytest.approx(found.results["moment"].xi_interval())
