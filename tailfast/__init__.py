"""Measure heavy tails: the index alpha in P(X > x) ~ C x^-alpha, and where the tail starts.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module as _import_module

from tailfast import _released  # noqa: F401  (Offers the modules that old pickles name.)
from tailfast._base import config as _config  # noqa: F401  (Chooses the instruction set.)

# Each name's module is imported at its first use, because all of them take as long as NumPy.
# __init__.pyi repeats the table for type checkers.
_HOMES = {
    "Bootstrap": "_analysis.bootstrap",
    "bootstrap": "_analysis.bootstrap",
    "fit_groups": "_analysis.groups",
    "Survey": "_analysis.survey",
    "survey": "_analysis.survey",
    "Sweep": "_analysis.sweep",
    "sweep": "_analysis.sweep",
    "fit_windows": "_analysis.windows",
    "__version__": "_base.config",
    "show_config": "_base.config",
    "Note": "_base.notes",
    "Records": "_data.records",
    "ChangeTable": "_decisions.change_table",
    "changes": "_decisions.changes",
    "check": "_decisions.check",
    "compare": "_decisions.compare",
    "Comparison": "_decisions.comparison",
    "ComparisonTable": "_decisions.comparison_table",
    "explain": "_decisions.explain",
    "SliceTable": "_decisions.slice_table",
    "Gate": "_decisions.gate",
    "exponentiality_test": "_diagnostics.exponentiality",
    "fit": "_fit.fit",
    "PowerLaw": "_fit.power_law",
    "FitResult": "_fit.result",
    "degrees": "_io.edges.degrees",
    "read": "_io.read",
    "read_table": "_io.read",
    "hill_generalized": "_methods.any_xi.generalized_hill",
    "gpd": "_methods.any_xi.gpd",
    "kernel_type": "_methods.any_xi.kernel_type",
    "moment": "_methods.any_xi.moment",
    "moment_path": "_methods.any_xi.moment",
    "pickands": "_methods.any_xi.pickands",
    "FeuervergerHallResult": "_methods.feuerverger_hall.estimate",
    "Surface": "_methods.feuerverger_hall.estimate",
    "feuerverger_hall": "_methods.feuerverger_hall.estimate",
    "BayesResult": "_methods.hill.bayes",
    "hill_bayes": "_methods.hill.bayes",
    "CensoredResult": "_methods.hill.censored",
    "hill_censored": "_methods.hill.censored",
    "CorrectedResult": "_methods.hill.corrected",
    "hill_corrected": "_methods.hill.corrected",
    "HillResult": "_methods.hill.hill",
    "hill": "_methods.hill.hill",
    "Path": "_methods.hill.path",
    "path": "_methods.hill.path",
    "TrimmedResult": "_methods.hill.trimmed",
    "hill_trimmed": "_methods.hill.trimmed",
    "WeibullResult": "_methods.hill.weibull",
    "hill_weibull": "_methods.hill.weibull",
    "hill_weighted": "_methods.hill.weighted",
    "LikelihoodRatio": "_methods.ks.alternatives",
    "likelihood_ratio_test": "_methods.ks.alternatives",
    "KsResult": "_methods.ks.estimate",
    "ks_fit": "_methods.ks.estimate",
    "ks_test": "_methods.ks.goodness",
    "ParametricTail": "_methods.parametric",
    "parametric_tail": "_methods.parametric",
    "RankSizeResult": "_methods.rank_size",
    "rank_size": "_methods.rank_size",
    "TruncatedResult": "_methods.truncated_pareto",
    "truncated_pareto": "_methods.truncated_pareto",
    "HypothesisTest": "_results.hypotheses",
    "PivotalResult": "_results.hypotheses",
    "Interval": "_results.intervals",
    "Result": "_results.result",
    "ResultTable": "_results.table",
    "XiResult": "_results.xi_result",
    "OptimalK": "_rules.hall_welsh",
    "optimal_k": "_rules.hall_welsh",
    "Selection": "_rules.selection",
    "select_k": "_rules.selection",
    "Histogram": "_summaries.histogram",
    "Runs": "_summaries.runs",
    "Sketch": "_summaries.sketch",
    "Tail": "_summaries.tail",
    "totals": "_summaries.totals",
}

__all__ = sorted([*_HOMES, "plot"])


def __getattr__(name: str) -> object:
    if name == "plot":
        return _import_module("tailfast.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'tailfast' has no attribute {name!r}")
    globals()[name] = found = getattr(_import_module(f"tailfast.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return __all__
