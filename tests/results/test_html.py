from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import tailfast as tf
from tests.support import pareto

X = pareto(3000)
MARKUP = "<script>alert('&')</script>"
NOTED = replace(tf.fit(X), notes=(tf.Note("odd", MARKUP),))


def parsed(thing):
    tree = ElementTree.fromstring(thing._repr_html_())
    assert tree.find(".//script") is None
    return tree


@pytest.mark.parametrize("thing", [NOTED, tf.hill_weibull(X, 300), tf.compare(NOTED, 2 * X)])
def test_the_view_says_what_the_report_says(thing):
    tree = parsed(thing)
    assert " ".join(tree.itertext()).split() == str(thing).split()
    assert next(tree.iter("th")).text in ("p50", "tail", "p99.9")


def test_surveys_and_bootstraps_have_a_view_too():
    for thing in tf.survey(np.log(X), 300), tf.bootstrap(X, "hill", k=50, n_resamples=20, rng=0):
        assert " ".join(parsed(thing).itertext()).split() == str(thing).split()


def test_the_view_does_not_follow_the_line_breaks_of_the_text():
    word = "x" * 200
    noted = replace(NOTED, notes=(tf.Note("odd", word),))
    assert word not in str(noted)
    assert list(parsed(noted).iter("td"))[-1].text == f"{word} [odd]"


def test_a_long_table_shows_its_ends():
    keys = [f"{MARKUP}{i % 30:02}" for i in range(3000)]
    tree = parsed(tf.fit_groups(X, {MARKUP: keys}, method="hill", k=20))
    firsts = [row[0].text for row in tree.iter("tr")]
    assert firsts == [MARKUP, *keys[:10], "...", *keys[20:30]]
    assert tree.find("p").text == "30 rows"
