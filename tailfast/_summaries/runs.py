"""`Runs`, with which a caller marks several samples as repeats of one experiment."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import chain

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, NanPolicy
from tailfast._data.columns import names_of
from tailfast._data.frames import Frame
from tailfast._data.records import Records, all_rows_of


@versioned
class Runs:
    """Repeats of one experiment, for `fit`, `check` and `compare`.

    Two runs of one build differ by more than either shows inside itself. Given as runs, that
    difference enters the intervals. Nothing is read until a function takes them.

    Parameters
    ----------
    x : list, dict or frame
        The runs, in a list or by their names. Each is anything that `fit` takes, and they may
        differ in size and kind. With `run`, it is the one frame or array that holds them all.
    column : str, optional
        The column of values, in frames.
    run : str or array_like, optional
        The column that names each row's run, or those names.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> rng = np.random.default_rng(0)
    >>> runs = tf.Runs([rng.lognormal(level, 0.5, 5000) for level in (3.0, 3.2, 2.9)])
    >>> low, high = tf.fit(runs).quantile_interval(0.99)
    >>> high / low > 1.5
    True
    """

    @lists_keywords
    def __init__(self, x: Data, *, column: Hashable | None = None, run: Data | None = None) -> None:
        self._column, self._run = column, run
        self._named = _named(x) if run is None else {"": x}

    def __repr__(self) -> str:
        if self._run is not None:
            return f"<Runs: by {self._run!r}>" if isinstance(self._run, str) else "<Runs: by row>"
        return f"<Runs: {len(self._named):,}>"


def inputs_of(x: Data, column: Hashable | None) -> tuple[dict[str, Data], Hashable | None, Data]:
    """Return any input's parts by their runs' names, its column of values, and that of runs."""
    if not isinstance(x, Runs):
        return {"": x}, column, None
    if None not in (column, x._column) and column != x._column:
        raise ValueError(f"these runs have column={x._column!r}, so it cannot be {column!r}")
    return x._named, x._column if column is None else column, x._run


def with_valueless_rows(
    x: Data, column: Hashable | None, nan_policy: NanPolicy, *beside: Data
) -> tuple[Data, NanPolicy]:
    """Put back the rows of `Records` that have no value, so that their groups can count them.

    Arrays `beside` the values would no longer match, so then `x` stays as it is.
    """
    parts, column, run = inputs_of(x, column)
    if column is not None or not all(isinstance(own, Records) for own in parts.values()):
        return x, nan_policy
    rows = {name: all_rows_of(own) for name, own in parts.items()}
    known = {None, *(name for own in rows.values() for name in own.attributes)}
    names = (own if isinstance(own, list | tuple) else [own] for own in (run, *beside))
    are_named = all(isinstance(n, str | None) and n in known for n in chain.from_iterable(names))
    if not are_named or all(rows[name] is parts[name] for name in parts):
        return x, nan_policy
    if not isinstance(x, Runs):
        return rows[""], "omit"
    return Runs(rows if run is None else rows[""], run=run), "omit"


def _named(x: Data) -> dict[str, Data]:
    if not isinstance(x, Mapping) and (names_of(x) or Frame.of(x, is_expected=False)):
        raise TypeError("x is one frame; name the column that tells its runs apart with run=")
    if isinstance(x, str) or not isinstance(x, Iterable):
        raise TypeError(f"Runs takes a list of runs, not {type(x).__name__}")
    named = {}
    for name, run in x.items() if isinstance(x, Mapping) else enumerate(x, 1):
        if isinstance(run, Runs) or np.isscalar(run):
            remedy = "read files with tailfast.read_table" if isinstance(run, str) else "use run="
            raise TypeError(f"each run must be a sample, but one is {run!r:.60}; {remedy}")
        if str(name) in named:
            raise ValueError(f"two runs are named {str(name)!r}")
        named[str(name)] = run
    if not named:
        raise ValueError("there are no runs")
    return named
