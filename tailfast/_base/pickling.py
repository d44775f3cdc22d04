"""Pickle the public classes as builtins and arrays, so that no private name is stored.

A pickle calls `restore` with a version, a public name and a state. Inside the state, each private
object is a *record*: a dict of its fields, with its kind under the key "@".
tests/released/layout.txt lists the fields of every state and record.
"""

import dataclasses
from functools import cache, partial
from importlib import import_module
from typing import Any, SupportsIndex, TypeVar

# Raise this when a released field changes its name or its meaning, and bridge it in _released.
VERSION = 2

# Each kind of record, and where its class lives today. A kind is never renamed; a class may be.
RECORDS = {
    "orientation": "_base.orientation.Orientation",
    # The sampling distribution of alpha.
    "gamma": "_results.intervals.GammaDistribution",
    "lognormal": "_results.intervals.LogNormalDistribution",
    "normal": "_results.intervals.NormalDistribution",
    "tabulated": "_results.intervals.TabulatedDistribution",
    "normal xi": "_results.intervals.XiDistribution",
    "profile xi": "_methods.any_xi.gpd._ProfileDistribution",
    "assumed light": "_methods.hill.weibull._AssumedLight",
    # The curve of quantiles.
    "forecast": "_fit.forecast.curve.ForecastCurve",
    "outliers": "_fit.estimate.Outliers",
    "allowance": "_fit.forecast.allowance.Allowance",
    "pareto": "_results.curves.ParetoCurve",
    "sampled pareto": "_methods.hill.sampled.SampledCurve",
    "truncated pareto": "_methods.truncated_pareto._TruncatedCurve",
    "bent pareto": "_results.bent_curve.BentCurve",
    "generalised pareto": "_results.gpd_curve.GpdCurve",
    "weibull": "_methods.hill.weibull._WeibullCurve",
    "zeta": "_methods.ks.estimate._ZetaCurve",
    # What is kept of the data.
    "survival": "_summaries.survival.SurvivalCurve",
    "weights": "_summaries.weighing.Weights",
    "excesses": "_results.excesses.Excesses",
    "top": "_summaries.reduction.Top",
    "known top": "_summaries.summary.KnownTop",
    "failures": "_summaries.failures.Failures",
    "groups": "_summaries.grouped.Grouped",
    "rows": "_summaries.rows.Rows",
    "fitted rows": "_analysis.row_fits.FittedRows",
    # The details of verdicts.
    "budget": "_decisions.budgets.Budget",
    "check": "_decisions.budgets.Check",
    "advice": "_decisions.settling.Advice",
    "run": "_fit.run_report.RunQuantile",
    "comparison": "_decisions.comparison.Details",
    "side": "_decisions.comparison.SideDetails",
    "changes": "_decisions.change_table.Account",
    "trace": "_decisions.trace.Trace",
    "slices": "_decisions.slice_table.Account",
    # The function of a `partial` that makes a table's results. Its one field is "arguments".
    "results of rows": "_analysis.row_fits.results_of_rows",
    "results with failures": "_analysis.fitting.noted_results",
    "results of windows": "_analysis.panes.repeated_results",
    "results left behind": "_analysis.shards.left_on_cluster",
}
_KINDS = {tuple(f"tailfast.{home}".rsplit(".", 1)): kind for kind, home in RECORDS.items()}
_KIND = "@"
_PLAIN = {str, int, float, bool, bytes, type(None)}

_Class = TypeVar("_Class", bound=type)


def versioned(kind: _Class) -> _Class:
    """Make a public class and its subclasses pickle as this module says."""
    kind.__reduce_ex__ = _reduce  # type: ignore[assignment]
    kind.__copy__ = _copy  # type: ignore[attr-defined]
    return kind


def restore(version: int, name: str | type, items: tuple[Any, ...], state: Any) -> Any:
    """Make a public object again. Pickles name this function, so it never moves."""
    return _filled(blank(version, name, *items), decoded(state))


def blank(version: int, name: str | type, *items: Any) -> Any:
    """Make a public object that has no state yet. Pickles of version 1 name this function."""
    if version > VERSION:
        raise ValueError(
            f"this pickle has version {version}, and this tailfast reads up to {VERSION}; "
            "upgrade tailfast"
        )
    if version < VERSION:
        import_module("tailfast._released.pickles")
    kind: Any = getattr(import_module("tailfast"), name) if isinstance(name, str) else name
    return kind.__new__(kind, *items)


def record_kind(thing: object) -> str | None:
    """Return the kind of record that stands for `thing`, if there is one."""
    return _kind_of(thing.func if type(thing) is partial else type(thing))


def encoded(thing: Any) -> Any:
    """Replace each private object in `thing` with its record. Users' own objects stay."""
    if type(thing) in _PLAIN:
        return thing
    if type(thing) in (list, tuple):
        return _mapped(encoded, thing)
    if type(thing) is dict:
        if _KIND in thing:  # A user's column may have that name.
            return {_KIND: "dict", "items": encoded(list(thing.items()))}
        return {name: encoded(item) for name, item in thing.items()}
    kind = record_kind(thing)
    return thing if kind is None else {_KIND: kind, **encoded(_fields_of(thing))}


def decoded(thing: Any) -> Any:
    """Undo `encoded`."""
    if type(thing) in (list, tuple):
        return _mapped(decoded, thing)
    if type(thing) is not dict:
        return thing
    fields = {name: decoded(item) for name, item in thing.items()}
    if (kind := fields.pop(_KIND, None)) is None:
        return fields
    if kind == "dict":
        return dict(fields["items"])
    home = _home_of(kind)
    if not isinstance(home, type):
        return partial(home, *fields["arguments"])
    return home(**fields) if issubclass(home, tuple) else _filled(object.__new__(home), fields)


def _mapped(function: Any, items: Any) -> Any:
    return items if _PLAIN.issuperset(map(type, items)) else type(items)(map(function, items))


def _fields_of(thing: Any) -> Any:
    if type(thing) is partial:
        return {"arguments": thing.args}
    if dataclasses.is_dataclass(thing):  # Without what it has cached.
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    return thing._asdict() if hasattr(thing, "_asdict") else thing.__getstate__()


def _kind_of(named: Any) -> str | None:
    return _KINDS.get((named.__module__, getattr(named, "__name__", "")))


@cache
def _home_of(kind: str) -> Any:
    module, _, name = RECORDS[kind].rpartition(".")
    return getattr(import_module(f"tailfast.{module}"), name)


def _filled(thing: Any, state: Any) -> Any:
    if hasattr(thing, "__setstate__"):
        thing.__setstate__(state)
    elif state:
        vars(thing).update(state)
    return thing


def _items_of(thing: Any) -> tuple[Any, ...]:
    return tuple(thing) if isinstance(thing, tuple) else ()


def _reduce(self: Any, protocol: SupportsIndex) -> tuple[Any, ...]:
    kind = type(self)
    name = (
        kind.__name__ if getattr(import_module("tailfast"), kind.__name__, None) is kind else kind
    )
    return restore, (VERSION, name, _items_of(self), encoded(self.__getstate__()))


def _copy(self: Any) -> Any:
    copy = type(self).__new__(type(self), *_items_of(self))
    if isinstance(self, dict):
        dict.update(copy, self)
    getattr(copy, "__dict__", {}).update(getattr(self, "__dict__", {}))
    return copy
