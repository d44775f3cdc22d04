"""Keys name the same groups in any library, any form, any batch and on any number of threads."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import Groups
from tailfast._data.numbering import KeyIndex


def in_two_dictionaries(keys):
    halves = pa.array(keys[:2]), pa.array(keys[2:])
    return pa.chunked_array([half.dictionary_encode(null_encoding="encode") for half in halves])


ANY_KEYS = [
    list,
    lambda keys: np.array(keys, object),
    pa.array,
    lambda keys: pa.chunked_array([pa.array(keys)[:1], pa.array(keys)[1:]]),
    lambda keys: pa.array(keys).dictionary_encode(),
    in_two_dictionaries,
    pl.Series,
    pd.array,
    pd.Categorical,
    lambda keys: pd.arrays.ArrowExtensionArray(pa.array(keys)),
]
TEXT_KEYS = [
    lambda keys: pa.array(keys, pa.string_view()),
    lambda keys: pl.Series(keys, dtype=pl.Categorical),
    lambda keys: pl.Series(keys, dtype=pl.Enum(sorted(set(keys) - {None}))),
    lambda keys: pd.array(keys, "string[python]"),
]


@pytest.mark.parametrize("names", [list("abcdefgh"), list(range(5, 13))], ids=["text", "integers"])
@pytest.mark.parametrize("gaps", [[], [None]])
def test_every_form_of_a_key_names_one_group(names, gaps):
    rng, index, expected = np.random.default_rng(0), KeyIndex(), {}
    forms = ANY_KEYS + TEXT_KEYS * (names[0] == "a") + [np.array] * (not gaps)
    for turn, form in enumerate(forms[::-1] * 3):
        keys = [names[i] for i in rng.integers(0, min(2 + turn // 4, 8), 6)] + gaps
        wanted = [expected.setdefault(key, len(expected)) for key in keys]
        assert index.number([form(keys)]).tolist() == wanted
    assert index.keys()[0].tolist() == list(expected)


def test_equal_keys_of_different_types_are_one_group():
    index = KeyIndex()
    batches = [
        (np.array([7, 1], np.int8), [0, 1]),
        (np.array([1.0, -0.0, np.nan, 0.0, -np.nan]), [1, 2, 3, 2, 3]),
        (np.array([2**64 - 1, 7], np.uint64), [4, 0]),
        (np.array([-1, 7], ">i4"), [5, 0]),
        (np.array([True, False]), [1, 2]),
        (["7", None, 7, "8"], [6, 3, 0, 7]),
        (["8", "7"], [7, 6]),
        (pa.nulls(2), [3, 3]),
    ]
    assert [index.number([keys]).tolist() for keys, _ in batches] == [b for _, b in batches]


def test_a_date_is_not_its_number_of_days():
    index, day = KeyIndex(), datetime.date(1970, 1, 8)
    found = [index.number([keys])[0] for keys in (pl.Series([7]), pl.Series([day]), [day])]
    assert found == [0, 1, 1]


@pytest.mark.parametrize("is_selective", [False, True])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_columns_join_and_sort(width, is_selective):
    rng, index = np.random.default_rng(0), KeyIndex(is_selective)
    columns = [rng.integers(-9, 9, 300), rng.choice([*"zyx"], 300), rng.integers(0, 3, 300) / 2]
    columns, names = columns[:width], [*"abc"][:width]
    kept = columns[0] != columns[0][0] if is_selective else np.ones(300, bool)
    numbers = index.number(columns, kept=kept if is_selective else None)
    labels = list(zip(*(column[kept].tolist() for column in columns), strict=True))
    assert list(zip(*index.columns(names, numbers).values(), strict=True)) == labels
    ordered = index.columns(names, index.in_order()[0])
    assert list(zip(*ordered.values(), strict=True)) == sorted(set(labels))


@pytest.mark.parametrize("spell", [np.asarray, lambda keys: pl.Series(keys).cast(pl.String)])
def test_threads_and_pickles_change_nothing(spell):
    rng = np.random.default_rng(0)
    keys, x = np.minimum(rng.zipf(1.5, 210_000), 3000), rng.pareto(1.5, 210_000)
    groups = Groups(Plan.of("hill", 20, workers=3))
    groups.update(x[:5], spell(keys[:5]))
    groups = pickle.loads(pickle.dumps(groups))
    groups.update(x[5:], spell(keys[5:]))
    table, alone = groups.table(), tf.fit_groups(x, spell(keys), method="hill", k=20)
    assert_array_equal(table["n"], np.bincount(keys)[table["key"].astype(int)])
    for name in ("key", "alpha", "threshold"):
        assert_array_equal(table[name], alone[name])
