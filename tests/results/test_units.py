import re

import numpy as np

import tailfast as tf
from tailfast._results.figures import level_figures, levels_in
from tests.support import pareto

X = np.minimum(pareto(5000), 9)


def test_levels_have_the_unit_and_other_numbers_do_not():
    with levels_in("ms"):
        result = tf.fit(X)
        report = " ".join(str(result).split())
    assert re.search(r"p99 [\d.]+ ms \(95% interval [\d.]+ to [\d.]+ ms\)", report)
    assert "pile up at 9 ms" in report
    assert re.search(r"alpha = [\d.]+, 95% interval [\d.]+ to [\d.]+ (?!ms)", report)
    assert report.replace(" ms", "") == " ".join(str(tf.fit(X)).split())


def test_ends_that_need_more_digits_have_it_too():
    with levels_in("s"):
        assert level_figures(1.000002, 1.000001, 1.000003)[1] == "1.000001 to 1.000003 s"
