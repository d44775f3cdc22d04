"""Hill's conditional likelihood, for a tail of any parametric form."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailfast._base.arguments import as_finite, as_level, check_choice, lists_keywords
from tailfast._base.notes import Note
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._methods.observed import observe
from tailfast._results.intervals import Interval, normal_score, safe_exp
from tailfast._results.result import as_json
from tailfast._rules.selection import K
from tailfast._summaries.source import Source

_TRIAL_SHAPES = 0.3, 1.0, 3.0, -0.3
_RESTARTS = 4
_RISE = 1e-3  # Of the log-likelihood over a finite difference: above its rounding, yet local.


@versioned
@dataclass(frozen=True, kw_only=True, eq=False)
class ParametricTail:
    """A distribution fitted to a tail alone.

    Attributes
    ----------
    distribution : frozen SciPy distribution
        The fit, in the data's units. It holds beyond `threshold` only.
    parameters, stderr : dict of float
        Every parameter by its SciPy name, and the standard errors of those not fixed.
    log_likelihood : float
        Comparable between distributions fitted to the same values.
    n, k, threshold, notes
        As for `Result`.
    """

    distribution: Any = field(repr=False)
    parameters: dict[str, float]
    stderr: dict[str, float]
    log_likelihood: float
    n: int
    k: int
    threshold: float
    notes: tuple[Note, ...]

    @lists_keywords
    def confidence_interval(self, parameter: str, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for one parameter, from the likelihood's curvature.

        Examples
        --------
        >>> import tailfast as tf
        >>> from scipy import stats
        >>> fit = tf.parametric_tail(range(1, 100), stats.expon, k=20, fixed={"loc": 0})
        >>> fit.confidence_interval("scale").low < fit.parameters["scale"]
        True
        """
        check_choice("parameter", parameter, self.stderr)
        value = self.parameters[parameter]
        reach = normal_score(as_level(confidence_level)) * self.stderr[parameter]
        if parameter == "scale":
            return Interval(value / safe_exp(reach / value), value * safe_exp(reach / value))
        return Interval(value - reach, value + reach)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON types, with the distribution by its name.

        Examples
        --------
        >>> import tailfast as tf
        >>> from scipy import stats
        >>> tf.parametric_tail(range(1, 100), stats.norm, k=20).to_dict()["distribution"]
        'norm'
        """
        return dict(as_json(vars(self) | {"distribution": self.distribution.dist.name}))


@lists_keywords
def parametric_tail(
    x: Data,
    distribution: Any,
    k: K | None = None,
    *,
    threshold: float | None = None,
    fixed: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> ParametricTail:
    """Fit a distribution to a tail, knowing of the other values only that they lie outside it.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    distribution : scipy.stats.rv_continuous
        The family, such as ``scipy.stats.lognorm``. It describes the data in their own units and
        sign, or their magnitudes for ``tail="abs"``.
    k : int, str or Selection, optional
        Use the top ``k + 1`` values, or let a rule choose k.
    threshold : float, optional
        Use the values at or beyond this level, in place of `k`.
    fixed : dict, optional
        Parameters to hold, by their SciPy names. ``{"loc": 0}`` suits most positive families.
    initial : dict, optional
        Where to start the search. By default, from a match of two quantiles.

    Returns
    -------
    ParametricTail
        With `distribution`, `parameters`, `stderr`, `log_likelihood`, `confidence_interval` and
        `to_dict`.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> from scipy import stats
    >>> x = np.random.default_rng(0).lognormal(0, 2, 20_000)
    >>> fit = tf.parametric_tail(x, stats.lognorm, k=2000, fixed={"loc": 0})
    >>> round(fit.parameters["s"], 1)
    2.0
    """
    names = _parameter_names(distribution)
    held, guesses = _by_name("fixed", fixed, names), _by_name("initial", initial, names)
    if not (free := [name for name in names if name not in held]):
        raise ValueError("fixed holds every parameter, so there is nothing to fit")
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    seen = observe("parametric_tail", source, k, threshold)
    seen.total()  # Refuses a top that is all ties.
    orientation, n, edge = source.orientation, seen.fields["n"], seen.fields["threshold"]
    values, repeats = orientation.restore(seen.top.values), seen.top.counts()
    inside = distribution.logcdf if orientation.rises else distribution.logsf
    beyond = distribution.isf if orientation.rises else distribution.ppf

    def misfit(parameters: dict[str, float]) -> float:
        total = float((distribution.logpdf(values, **parameters) * repeats).sum())
        if others := n - seen.top.depth:
            total += others * float(inside(edge, **parameters))
        return -total if math.isfinite(total) else math.inf

    # The search's coordinates carry no units: log(scale), and loc over the tail's width.
    width = abs(float(values[0]) - edge)

    def decode(point: Floats) -> dict[str, float]:
        found = dict(zip(free, point.tolist(), strict=True))
        units = {"loc": width * found.get("loc", 0), "scale": safe_exp(found.get("scale", 0))}
        return {name: held.get(name, units.get(name, found.get(name, 0))) for name in names}

    with np.errstate(all="ignore"):
        anchors = np.array([edge, values[0]]), np.array([seen.share, 0.7 / (n + 1)])
        start = min(_starts(names, guesses | held, beyond, *anchors), key=misfit)
        if misfit(start) == math.inf:
            raise ValueError(
                f"no {distribution.name} distribution that was tried gives the tail any "
                "likelihood; check its support and fixed=, or pass initial="
            )
        start |= {"loc": start["loc"] / width, "scale": math.log(start["scale"])}
        point, errors = _minimise(lambda p: misfit(decode(p)), np.array([start[f] for f in free]))
        best = decode(point)
        log_likelihood = -misfit(best)
    notes = seen.fields["notes"]
    if not np.isfinite(errors).all():
        message = (
            "The likelihood has no smooth peak here: a parameter is at a limit, or the tail does "
            "not determine them all. Fix one."
        )
        notes += (Note("boundary", message),)
    units = {"loc": width, "scale": best["scale"]}
    return ParametricTail(
        distribution=distribution(**best),
        parameters=best,
        stderr={f: error * units.get(f, 1) for f, error in zip(free, errors.tolist(), strict=True)},
        log_likelihood=log_likelihood,
        n=n,
        k=seen.fields["k"],
        threshold=edge,
        notes=notes,
    )


def _parameter_names(distribution: Any) -> list[str]:
    from scipy.stats import rv_continuous

    if not isinstance(distribution, rv_continuous):
        raise TypeError(
            "distribution must be a continuous family that is not frozen, such as "
            f"scipy.stats.lognorm, not {distribution!r:.60}"
        )
    return [*(distribution.shapes or "").replace(",", " ").split(), "loc", "scale"]


def _by_name(argument: str, given: object, names: list[str]) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{argument} must be a dict of parameters by name, not {given!r:.60}")
    for name in given or {}:
        check_choice(argument, name, names)
    return {name: as_finite(name, value) for name, value in (given or {}).items()}


def _starts(
    names: list[str], known: dict[str, float], beyond: Any, levels: Floats, shares: Floats
) -> list[dict[str, float]]:
    """For trial shapes, place and stretch the distribution to put `shares` beyond `levels`."""
    starts = []
    choices = [[known[name]] if name in known else _TRIAL_SHAPES for name in names[:-2]]
    for trial in itertools.product(*choices):
        standard = beyond(np.minimum(shares, 0.99), *trial)
        if "loc" in known:
            scale = (levels[0] - known["loc"]) / standard[0]
        else:
            scale = (levels[1] - levels[0]) / (standard[1] - standard[0])
        scale = known.get("scale", scale)
        loc = known.get("loc", levels[0] - scale * standard[0])
        starts.append(dict(zip(names, map(float, (*trial, loc, scale)), strict=True)))
    return starts


def _minimise(misfit: Callable[[Floats], float], point: Floats) -> tuple[Floats, Floats]:
    """Return the minimum and its standard errors, which are infinite where it is not smooth."""
    from scipy.optimize import minimize

    least, settled = misfit(point), False
    for _ in range(_RESTARTS):  # A simplex can collapse early, so start afresh until none gains.
        simplex = point + 0.1 * np.r_[np.zeros((1, point.size)), np.eye(point.size)]
        tolerance = 1e-8 + 1e-14 * abs(least)
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": tolerance}
        found = minimize(misfit, point, method="Nelder-Mead", options=options)  # type: ignore[call-overload]
        point, least, settled = found.x, found.fun, least - found.fun < 100 * tolerance
        if settled:
            break
    steps = np.eye(point.size) * 1e-4
    for step in steps:
        for _ in range(3):
            rise = (misfit(point + step) + misfit(point - step)) / 2 - least
            step *= min(math.sqrt(_RISE / rise), 30) if 0 < rise < math.inf else 1

    def mixed(a: Floats, b: Floats) -> float:
        ahead = misfit(point + a + b) - misfit(point + a - b)
        return (ahead - misfit(point - a + b) + misfit(point - a - b)) / 4

    curvature = np.array([[mixed(a, b) for a in steps] for b in steps])
    if not (settled and np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0):
        return point, np.full(point.size, np.inf)
    return point, np.sqrt(np.linalg.inv(curvature).diagonal()) * steps.diagonal()
