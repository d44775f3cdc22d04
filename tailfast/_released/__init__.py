"""What keeps the pickles and the imports of commits 2e89367 and 2fc00cf working.

Their modules have moved. `import tailfast` installs a finder that offers each old module that held
a result class, or a class that pickles name, as a view of the new one. `pickles` supplies
the private names that have changed inside a module.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "_fit.forecast.drift": "_released.drift",
    "_orientation": "_base.orientation",
    "analysis.alternatives": "_methods.ks.alternatives",
    "analysis.bootstrap": "_analysis.bootstrap",
    "analysis.compare": "_decisions.comparison",
    "analysis.fitting": "_analysis.fitting",
    "analysis.survey": "_analysis.survey",
    "analysis.table": "_results.table",
    "diagnostics.ks_distance": "_diagnostics.ks_distance",
    "estimators.automatic.curve": "_released.averaged_curve",
    "estimators.automatic.stretch": "_released.averaged_curve",
    "estimators.feuerverger_hall": "_methods.feuerverger_hall.estimate",
    "estimators.gpd": "_methods.any_xi.gpd",
    "estimators.hill": "_methods.hill.hill",
    "estimators.hill_bayes": "_methods.hill.bayes",
    "estimators.hill_censored": "_methods.hill.censored",
    "estimators.hill_corrected": "_methods.hill.corrected",
    "estimators.hill_trimmed": "_methods.hill.trimmed",
    "estimators.hill_weibull": "_methods.hill.weibull",
    "estimators.ks_fit": "_methods.ks.estimate",
    "estimators.parametric": "_methods.parametric",
    "estimators.path": "_methods.hill.path",
    "estimators.sweep": "_analysis.sweep",
    "estimators.truncated_pareto": "_methods.truncated_pareto",
    "results.bent_curve": "_results.bent_curve",
    "results.curves": "_results.curves",
    "results.excesses": "_results.excesses",
    "results.fit_result": "_fit.result",
    "results.gpd_curve": "_results.gpd_curve",
    "results.hypotheses": "_results.hypotheses",
    "results.intervals": "_results.intervals",
    "results.result": "_results.result",
    "results.xi_result": "_results.xi_result",
    "summaries.grouped": "_summaries.grouped",
    "summaries.histogram": "_summaries.histogram",
    "summaries.reduction": "_summaries.reduction",
    "summaries.sketch": "_summaries.sketch",
    "summaries.summary": "_summaries.summary",
    "summaries.survival": "_summaries.survival",
    "summaries.tail": "_summaries.tail",
    "thresholds.hall_welsh": "_rules.hall_welsh",
    "thresholds.selection": "_rules.selection",
}
_FOLDERS = {name[:end] for name in _MOVED for end, letter in enumerate(name) if letter == "."}


class _OldModules:
    """Finds and loads the old modules. It comes last, so that it slows no other import."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package != "tailfast" or not (old in _MOVED or old in _FOLDERS):
            return None
        return ModuleSpec(name, self, is_package=old in _FOLDERS)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if home := _MOVED.get(module.__name__.partition(".")[2]):
            import_module("tailfast._released.pickles")
            found = vars(import_module(f"tailfast.{home}"))
            vars(module).update({name: found[name] for name in found if name[:2] != "__"})


sys.meta_path.append(_OldModules())
