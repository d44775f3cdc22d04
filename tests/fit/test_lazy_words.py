"""A result of `fit` makes its words when they are read, and otherwise acts as any dataclass."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import tailfast as tf
from tailfast._fit import result as result_module
from tests.support import pareto

CAPPED = np.minimum(pareto(5000), 9)


def test_a_quantile_needs_no_words(monkeypatch):
    for name in "notes_on", "order_notes", "reason_for":
        monkeypatch.setattr(result_module, name, None)
    low, high = tf.fit(CAPPED).quantile_interval(0.999)
    assert low <= tf.fit(CAPPED).quantile(0.999) == 9 <= high


@pytest.mark.parametrize(
    "again", [copy.copy, dataclasses.replace, lambda result: pickle.loads(pickle.dumps(result))]
)
def test_a_copy_of_an_unread_result_has_the_words(again):
    result = again(tf.fit(CAPPED))
    assert (result.cap, [note.code for note in result.notes]) == (9, ["capped"])
    assert result == tf.fit(CAPPED)
    assert hash(result) == hash(tf.fit(CAPPED))


def test_a_field_that_is_not_yet_made_cannot_be_set():
    with pytest.raises(dataclasses.FrozenInstanceError):
        tf.fit(CAPPED).notes = ()


def test_the_words_do_not_depend_on_what_becomes_of_the_array():
    x = np.repeat(pareto(500), 10) * np.random.default_rng(0).uniform(0.9, 1.1, 5000)
    read, unread = tf.fit(x).notes, tf.fit(x)
    x[:] = 1
    assert unread.notes == read
    assert read[-1].code == "dependent"
