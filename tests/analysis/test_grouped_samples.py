"""The kernels answer for a table's samples as each sample's own result does."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._analysis.fitting import Plan
from tailfast._analysis.grouped_samples import CompiledSamples, GroupedSamples
from tailfast._analysis.groups import Groups
from tests.shapes import shapes


def untidy(rng):
    yield from (*shapes(900).values(), *shapes(9000).values())
    for n in 1, 19, 60, 3000:
        x = 1 + rng.pareto(1.5, n)
        yield from (x, 0 * x, 0 * x + 3, np.r_[x, np.inf])
        for share, value in (0.8, 0), (0.1, np.nan), (1, np.nan):
            yield np.where(rng.random(n) < share, value, x)


@pytest.fixture(params=[1, 2])
def both(request):
    samples = list(untidy(np.random.default_rng(0)))
    plan = Plan.of(workers=request.param)
    groups = Groups(plan)
    groups.update(np.concatenate(samples), np.arange(len(samples)).repeat([*map(len, samples)]))
    parts = groups.grouped, groups.rows()[1], plan, ()
    return [kind(*parts).with_empty() for kind in (CompiledSamples, GroupedSamples)]


@pytest.mark.parametrize(
    "question", ["levels", "alphas", "order_statistics", "independent_sizes", "caps", "codes"]
)
def test_each_question_has_the_answer_of_the_results(both, question):
    rng = np.random.default_rng(1)
    picks = rng.permutation(np.arange(len(both[0].runs)).repeat(3))
    scores = [0, -2.5, 9]
    arguments = {
        "levels": (rng.uniform(0.1, 9, picks.size), scores),
        "alphas": (scores,),
        "order_statistics": (np.floor(np.exp(rng.uniform(-1, 10, (picks.size, 3)))),),
    }.get(question, ())
    compiled, expected = (getattr(own, question)(picks, *arguments) for own in both)
    assert np.nanmax(expected) > 0
    assert_array_equal(compiled, expected)


def test_sizes_results_and_refusals_are_those_of_the_summaries(both):
    compiled, plain = both
    for number in range(len(plain.runs)):
        assert compiled.refusal(number) == plain.refusal(number)
        if (result := plain.result(number)) is not None:
            assert compiled.result(number) == result
            assert compiled.sizes[number] == result.n
