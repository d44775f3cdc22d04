"""What a released tailfast pickled still loads and answers. make_pickles.py wrote the files."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import tailfast as tf
from tests.released.make_pickles import FITS, SKETCHES, Q, histogram, sample, sketch

FOLDER = Path(__file__).parent
RELEASES = ["2e89367", "2fc00cf"]
ANSWERS = {
    f"{release}/{name}": recorded
    for release in RELEASES
    for name, recorded in json.loads((FOLDER / release / "answers.json").read_text()).items()
}
each_release = pytest.mark.parametrize("release", RELEASES)


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_holds(found, recorded):
    """Later releases may add keys, and other versions of SciPy may differ in the last digits."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            if key == "headline_quantiles":
                assert_forecasts_agree(found[key], value, recorded["n"])
            else:
                assert_holds(found[key], value)
    elif isinstance(recorded, list):
        for pair in zip(found, recorded, strict=True):
            assert_holds(*pair)
    else:
        assert found == (pytest.approx(recorded) if isinstance(recorded, float) else recorded)


def assert_forecasts_agree(found, recorded, n):
    """The quantiles of a fit are computed by the release at hand, whose networks may differ."""
    for new, old in zip(found, recorded, strict=True):
        assert new["q"] == old["q"]
        assert old["interval"][0] <= new["value"] <= old["interval"][1]
        assert new["interval"][0] <= old["value"] <= new["interval"][1]
        if n * (1 - old["q"]) > 20:  # The data decide here.
            assert new["value"] == pytest.approx(old["value"], rel=0.05)
            assert new["interval"] == pytest.approx(old["interval"], rel=0.05)


@pytest.mark.parametrize("name", ANSWERS)
def test_it_loads_whole_and_can_be_pickled_again(name):
    recorded = ANSWERS[name]
    for thing in load(name), pickle.loads(pickle.dumps(load(name))):
        assert type(thing).__name__ == recorded["type"]
        assert str(thing)
        if "dict" in recorded:
            assert_holds(thing.to_dict(), recorded["dict"])


@pytest.mark.parametrize("name", [name for name in ANSWERS if "quantile" in ANSWERS[name]])
def test_a_result_answers(name):
    result = load(name)
    value, (low, high) = result.quantile(Q), result.quantile_interval(Q)
    assert low <= value <= high
    if not isinstance(result, tf.FitResult):
        assert [value, low, high] == pytest.approx(ANSWERS[name]["quantile"], rel=1e-5)


@each_release
@pytest.mark.parametrize("name", [*FITS, "fit-unasked"])
def test_a_result_of_fit_answers_as_a_new_fit_does(name, release):
    old, new = load(f"{release}/{name}"), FITS[name.removesuffix("-unasked")]()
    assert old.quantile(Q) == pytest.approx(new.quantile(Q))
    assert old.quantile_interval(Q) == pytest.approx(new.quantile_interval(Q))


@each_release
@pytest.mark.parametrize("name", SKETCHES)
def test_a_sketch_answers_as_a_new_one_does(name, release):
    stored = load(f"{release}/{name}")
    old, new = (tf.hill(each, 50) for each in (stored, SKETCHES[name]()))
    assert (old.tail, old.n, stored.k) == (new.tail, new.n, SKETCHES[name]().k)
    assert old.quantile(Q) == pytest.approx(new.quantile(Q))


@each_release
def test_summaries_can_be_fitted(release):
    assert tf.fit(load(f"{release}/sketch")).alpha == pytest.approx(tf.fit(sketch()).alpha)
    assert tf.fit(load(f"{release}/histogram")) == tf.fit(histogram())
    assert tf.hill(load(f"{release}/tail"), 50).alpha == pytest.approx(tf.hill(sample(), 50).alpha)


@pytest.mark.parametrize("name", [name for name in ANSWERS if "/table" in name])
def test_a_table_gives_its_results(name):
    table = load(name)
    assert [result.n for result in table.results] == table["n"].tolist()
    assert all(result.quantile(Q) > result.threshold for result in table.results)


@pytest.mark.parametrize("name", ["2fc00cf/fit-drifting", "2fc00cf/fit-dependent"])
def test_a_series_keeps_its_allowance_for_drift(name):
    # Within the data, which a later forecast hardly moves. The allowance doubles the high end.
    recorded = ANSWERS[name]["dict"]["headline_quantiles"][0]
    assert load(name).quantile_interval(recorded["q"]) == pytest.approx(recorded["interval"], 0.1)


def test_a_result_answers_from_unaligned_buffers():
    result, buffers = tf.fit(np.random.default_rng(0).pareto(1.5, 5000)), []
    stored = pickle.dumps(result, 5, buffer_callback=buffers.append)
    shifted = [memoryview(bytearray(b"." + own.raw()))[1:] for own in buffers]
    assert shifted
    assert pickle.loads(stored, buffers=shifted).quantile(0.999) == result.quantile(0.999)
