"""Measure heavy tails: the index alpha in P(X > x) ~ C x^-alpha, and where the tail starts.

The names listed here are the public interface. Everything else may change.
"""

from tailfast import plot
from tailfast._config import __version__, show_config
from tailfast.analysis.alternatives import likelihood_ratio_test
from tailfast.analysis.bootstrap import Bootstrap, bootstrap
from tailfast.analysis.compare import Comparison, compare
from tailfast.analysis.goodness import ks_test
from tailfast.analysis.groups import fit_groups
from tailfast.analysis.survey import Survey, survey
from tailfast.analysis.table import ResultTable
from tailfast.analysis.windows import fit_windows
from tailfast.diagnostics.exponentiality import exponentiality_test
from tailfast.estimators.feuerverger_hall import feuerverger_hall
from tailfast.estimators.fit import fit
from tailfast.estimators.gpd import gpd
from tailfast.estimators.hill import hill
from tailfast.estimators.hill_bayes import hill_bayes
from tailfast.estimators.hill_censored import hill_censored
from tailfast.estimators.hill_corrected import hill_corrected
from tailfast.estimators.hill_generalized import hill_generalized
from tailfast.estimators.hill_trimmed import hill_trimmed
from tailfast.estimators.hill_weibull import hill_weibull
from tailfast.estimators.hill_weighted import hill_weighted
from tailfast.estimators.kernel_type import kernel_type
from tailfast.estimators.ks_fit import ks_fit
from tailfast.estimators.moment import moment, moment_path
from tailfast.estimators.parametric import parametric_tail
from tailfast.estimators.path import Path, path
from tailfast.estimators.pickands import pickands
from tailfast.estimators.rank_size import rank_size
from tailfast.estimators.sweep import sweep
from tailfast.estimators.truncated_pareto import truncated_pareto
from tailfast.io.read import read
from tailfast.results.fit_result import FitResult
from tailfast.results.intervals import Interval
from tailfast.results.result import Note, Result
from tailfast.summaries.histogram import Histogram
from tailfast.summaries.sketch import Sketch
from tailfast.summaries.tail import Tail
from tailfast.thresholds.hall_welsh import optimal_k
from tailfast.thresholds.selection import Selection, select_k

__all__ = [
    "Bootstrap",
    "Comparison",
    "FitResult",
    "Histogram",
    "Interval",
    "Note",
    "Path",
    "Result",
    "ResultTable",
    "Selection",
    "Sketch",
    "Survey",
    "Tail",
    "__version__",
    "bootstrap",
    "compare",
    "exponentiality_test",
    "feuerverger_hall",
    "fit",
    "fit_groups",
    "fit_windows",
    "gpd",
    "hill",
    "hill_bayes",
    "hill_censored",
    "hill_corrected",
    "hill_generalized",
    "hill_trimmed",
    "hill_weibull",
    "hill_weighted",
    "kernel_type",
    "ks_fit",
    "ks_test",
    "likelihood_ratio_test",
    "moment",
    "moment_path",
    "optimal_k",
    "parametric_tail",
    "path",
    "pickands",
    "plot",
    "rank_size",
    "read",
    "select_k",
    "show_config",
    "survey",
    "sweep",
    "truncated_pareto",
]
