"""The classes that commit 2e89367 returned can still be imported from where they were."""

from importlib import import_module

import pytest

HOMES = {
    "LikelihoodRatio": "analysis.alternatives",
    "Bootstrap": "analysis.bootstrap",
    "Comparison": "analysis.compare",
    "Survey": "analysis.survey",
    "ResultTable": "analysis.table",
    "FeuervergerHallResult": "estimators.feuerverger_hall",
    "Surface": "estimators.feuerverger_hall",
    "HillResult": "estimators.hill",
    "BayesResult": "estimators.hill_bayes",
    "CensoredResult": "estimators.hill_censored",
    "CorrectedResult": "estimators.hill_corrected",
    "TrimmedResult": "estimators.hill_trimmed",
    "WeibullResult": "estimators.hill_weibull",
    "KsResult": "estimators.ks_fit",
    "ParametricTail": "estimators.parametric",
    "Path": "estimators.path",
    "Sweep": "estimators.sweep",
    "TruncatedResult": "estimators.truncated_pareto",
    "FitResult": "results.fit_result",
    "HypothesisTest": "results.hypotheses",
    "PivotalResult": "results.hypotheses",
    "Interval": "results.intervals",
    "Note": "results.result",
    "Result": "results.result",
    "XiResult": "results.xi_result",
    "Histogram": "summaries.histogram",
    "Sketch": "summaries.sketch",
    "Tail": "summaries.tail",
    "OptimalK": "thresholds.hall_welsh",
    "Selection": "thresholds.selection",
}


@pytest.mark.parametrize("name", HOMES)
def test_a_class_is_where_it_was(name):
    found = getattr(import_module(f"tailfast.{HOMES[name]}"), name)
    assert found.__name__ == name
    assert found is getattr(import_module(found.__module__), name)


def test_no_other_module_is_made_up():
    with pytest.raises(ModuleNotFoundError):
        import_module("tailfast.results.nothing")
