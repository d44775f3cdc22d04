"""New pickles hold a version, a public name, and a state of builtins and arrays."""

import copy
import pickle
import pickletools

import pytest

import tailfast as tf
from tailfast._base import pickling
from tailfast._results import intervals
from tailfast._results.reported import Reported
from tests.released import layout
from tests.released.make_pickles import answers, histogram, sample, sketch
from tools import public

X = sample()
MAKERS = {
    "FitResult": lambda: tf.fit(X),
    "PowerLaw": lambda: tf.fit(X).power_law,
    "HillResult": lambda: tf.hill(X, 50),
    "XiResult": lambda: tf.gpd(X, 50),
    "Comparison": lambda: tf.compare(X, 2 * X),
    "ResultTable": lambda: tf.fit_groups(X, by=X > 2, method="hill", k=20),
    "Sketch": sketch,
    "Histogram": histogram,
    "Tail": lambda: tf.Tail(X, 50),
    "Path": lambda: tf.path(X),
    "Sweep": lambda: tf.sweep(X, "hill", k=[20, 30]),
    "Interval": lambda: tf.Interval(1.0, 2.0),
    "Records": lambda: tf.Records(X, failed=X > 2, unit="ms"),
    "Note": lambda: tf.Note("ties", "Some."),
}


class Mine(tf.Interval):
    pass


@pytest.mark.parametrize("name", MAKERS)
def test_it_opens_with_the_version_and_the_public_name(name):
    thing = MAKERS[name]()
    steps = pickletools.genops(pickle.dumps(thing, 2))
    opening = [value for step, value, _ in steps if "PUT" not in step.name and value is not None]
    assert opening[1:4] == ["tailfast._base.pickling restore", pickling.VERSION, name]
    for again in pickle.loads(pickle.dumps(thing)), copy.copy(thing), copy.deepcopy(thing):
        assert type(again) is getattr(tf, name)
        assert str(again).split(" at 0x")[0] == str(thing).split(" at 0x")[0]


def test_a_later_version_is_refused_before_its_records_are_looked_up(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickling, "VERSION", 99)
        written = pickle.dumps(tf.hill(X, 50))
    assert b"gamma" in written
    with pytest.raises(ValueError, match=r"version 99.*upgrade tailfast"):
        pickle.loads(written.replace(b"gamma", b"later"))


def test_everything_answers_alike_after_a_round_trip():
    for thing in layout.examples():
        again = pickle.loads(pickle.dumps(thing))
        assert repr(answers(again)) == repr(answers(thing))
        if isinstance(thing, tf.ResultTable | tf.ComparisonTable):
            assert list(map(str, again.results)) == list(map(str, thing.results))
        elif isinstance(thing, Reported):
            assert str(again) == str(thing)


def test_a_pickle_opens_after_its_private_class_has_moved(monkeypatch):
    written = pickle.dumps(result := tf.hill(X, 50))
    monkeypatch.setattr(intervals, "Moved", intervals.GammaDistribution, raising=False)
    monkeypatch.delattr(intervals, "GammaDistribution")
    monkeypatch.setitem(pickling.RECORDS, "gamma", "_results.intervals.Moved")
    monkeypatch.setattr(pickling, "_home_of", pickling._home_of.__wrapped__)
    assert pickle.loads(written) == result


def test_a_table_of_fits_is_pickled_without_making_its_results():
    table = tf.fit_groups(X, by=X > 2)
    again = pickle.loads(pickle.dumps(table))
    assert "results" not in vars(table)
    assert again.results == table.results


def test_a_column_may_have_the_name_that_marks_a_record():
    table = tf.fit_groups(X, by={"@": X > 2}, method="hill", k=20)
    assert pickle.loads(pickle.dumps(table)).to_dict() == table.to_dict()


def test_a_subclass_keeps_its_class():
    assert type(copy.copy(Mine(1, 2))) is Mine


def test_every_public_class_is_versioned():
    classes = public.classes().values()
    assert [kind for kind in classes if kind.__reduce_ex__ is not tf.Result.__reduce_ex__] == []
