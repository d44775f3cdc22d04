"""Choose k, the number of top values in the tail, by a named rule."""

import inspect
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from tailfast._base.arguments import as_count, check_choice
from tailfast._base.errors import FIT, KeywordError, Message
from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Ints, NanPolicy, TailName
from tailfast._data.sample import MAX_COUNT
from tailfast._diagnostics.ties import ties_note
from tailfast._kernels.spacings import count_ties
from tailfast._results.result import as_json
from tailfast._rules.registry import ROW_RULES, RULES
from tailfast._rules.rule import FEWEST_VALUES, RowChoices
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.reduction import Top
from tailfast._summaries.source import Source
from tailfast._summaries.summary import KnownTop, Ranked, read_only


@versioned
@dataclass(frozen=True, kw_only=True, eq=False)
class Selection:
    """The k that a rule chose, and what it saw on the way. Any estimator accepts it as `k`.

    Attributes
    ----------
    rule : str
        The rule's name.
    k : int
        How many top values to use.
    threshold : float
        X(k+1), in the data's units.
    n : int
        How many values were used.
    notes : tuple of Note
        Warnings about the choice.
    details : dict of float
        What else the rule estimated, such as ``"rho"``.
    trace : dict of ndarray
        Read-only arrays of one length: ``"k"``, and the rule's statistics at each such k.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.select_k([100 / i + 1 for i in range(1, 101)], "hall-welsh").trace["k"]
    array([10, 63, 79])
    """

    rule: str
    k: int
    threshold: float
    n: int
    notes: tuple[Note, ...]
    details: dict[str, float]
    trace: dict[str, NDArray[Any]] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the trace as strict JSON types.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.select_k([100 / i + 1 for i in range(1, 101)], "hall-welsh").to_dict()["rule"]
        'hall-welsh'
        """
        return {name: as_json(value) for name, value in vars(self).items() if name != "trace"}


# The type of an estimator's `k`.
K: TypeAlias = int | str | Selection


def select_k(
    x: Data,
    rule: str,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **options: Any,
) -> Selection:
    """Choose how many top values to use, by a published rule.

    An interval at the chosen k forgets that k was chosen, and covers less often than it says.
    `fit` allows for the choice.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    rule : str
        The rule's name. docs/methods.md lists the rules and their options.
    **options
        The rule's own options.

    Returns
    -------
    Selection

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [100 / i + 1 for i in range(1, 101)]
    >>> chosen = tf.select_k(x, "hall-welsh", rho=1)
    >>> tf.hill(x, k=chosen).k == chosen.k
    True
    """
    check_choice("rule", rule, RULES)
    _check_options(rule, options)
    whole = Source(x, tail, endpoint, counts, nan_policy, workers).first()
    return _select(whole, rule, options)


class CommonFields(TypedDict):
    """The fields of a `Result` that do not depend on the estimator."""

    n: int
    k: int
    threshold: float
    notes: tuple[Note, ...]
    _orientation: Orientation


class Chosen(NamedTuple):
    """The top ``k + 1`` values, with the notes on the choice of k and on ties."""

    ranked: Ranked
    notes: tuple[Note, ...]

    def fields(self, *notes: Note) -> CommonFields:
        """Return keywords for a `Result`, with the estimator's own `notes` last."""
        ranked = self.ranked
        return CommonFields(
            n=ranked.n,
            k=ranked.k,
            threshold=ranked.threshold,
            notes=self.notes + notes,
            _orientation=ranked.orientation,
        )


def choose_k(source: Source | Ranked, k: K) -> Chosen:
    """Reduce `source` for an estimator, whose `k` is a number, a rule's name or a `Selection`."""
    if k is None:
        raise KeywordError(
            "k must be an integer or the name of a rule, not None; ", FIT, " needs no k"
        )
    if isinstance(k, str):
        check_choice("k", k, RULES)
        source = source.first()
        k = _select(source, k, {})
    notes: tuple[Note, ...] = ()
    if isinstance(k, Selection):
        notes = (_chosen_by(k.rule), *k.notes)
        k = k.k
    ranked = source.first(k)
    return Chosen(ranked, notes + ties_note(ranked.top))


class ChosenRows(NamedTuple):
    """What `Chosen` has, for those of many samples that have enough values for their k."""

    rows: Ints
    tops: Ragged
    notes: list[tuple[Note, ...]]  # For each kind of row,
    kinds: Ints  # and the kind of each.

    def where(self, kept: Ints) -> "ChosenRows":
        """Keep some of the rows."""
        return ChosenRows(self.rows[kept], self.tops.where(kept), self.notes, self.kinds[kept])


def choose_rows(tops: Ragged, n: Ints, k: int | str, orientation: Orientation) -> ChosenRows:
    """Do what `choose_k` does for many samples, and leave out those that it would refuse.

    For a rule, `tops` has all their positive values, and otherwise no more than ``k + 1``.
    """
    rows = np.flatnonzero(tops.sizes >= (FEWEST_VALUES if isinstance(k, str) else k + 1))
    chosen = ChosenRows(rows, tops.where(rows), [()], np.zeros_like(rows))
    if isinstance(k, str) and rows.size:
        tops = chosen.tops
        found = ROW_RULES[k](tops) if k in ROW_RULES else _in_turn(k, tops, n[rows], orientation)
        kinds = {own: kind for kind, own in enumerate(dict.fromkeys(found.notes))}
        notes = [(_chosen_by(k), *own) for own in kinds]
        chosen = ChosenRows(
            rows, tops.first(found.k + 1), notes, np.array([kinds[own] for own in found.notes])
        ).where(np.flatnonzero((found.k > 0) & (found.k < tops.sizes)))
    return _noting_ties(chosen)


def _noting_ties(chosen: ChosenRows) -> ChosenRows:
    """Add the notes on ties, which say only how many values there are and how many distinct."""
    rows, tops, notes, kinds = chosen
    distinct = count_ties(tops)[0]
    if not (is_tied := distinct < tops.sizes).any():
        return chosen
    base = tops.sizes.max() + 1
    keys = (kinds * base + distinct * is_tied) * base + tops.sizes * is_tied
    _, models, places = np.unique(keys, return_index=True, return_inverse=True)
    notes = [notes[kinds[row]] + ties_note(Top(tops.row(row))) for row in models.tolist()]
    return ChosenRows(rows, tops, notes, places)


def _in_turn(rule: str, tops: Ragged, n: Ints, orientation: Orientation) -> RowChoices:
    choices = RowChoices(np.zeros(n.size, np.int64), [()] * n.size)
    for row, size in enumerate(n.tolist()):
        with suppress(ValueError):
            found = RULES[rule](
                Ranked(KnownTop(Top(tops.row(row)), size, True, False), orientation)
            )
            choices.k[row], choices.notes[row] = found.k, found.notes
    return choices


def _chosen_by(rule: str) -> Note:
    message = Message(
        f"The rule {rule} chose k. The interval ignores that choice, so it covers less often than "
        "it says. ",
        FIT,
        " allows for it.",
    )
    return Note("chosen-k", message)


def depth_for(k: K | None) -> int:
    """Return how many values reach down to X(k+1), for a `k` that is a number or a `Selection`."""
    return min(as_count("k", k.k if isinstance(k, Selection) else k) + 1, MAX_COUNT)


def _select(whole: Ranked, rule: str, options: dict[str, Any]) -> Selection:
    choice = RULES[rule](whole, **options)
    return Selection(
        rule=rule,
        k=choice.k,
        threshold=whole.first(choice.k).threshold,
        n=whole.n,
        notes=choice.notes,
        details=choice.details or {},
        trace={name: read_only(array) for name, array in choice.trace.items()},
    )


def _check_options(rule: str, options: dict[str, Any]) -> None:
    for keyword in options:
        own = list(inspect.signature(RULES[rule]).parameters)[1:]
        if keyword not in own:
            valid = ", ".join([*own, "tail", "endpoint", "counts", "nan_policy", "workers"])
            raise TypeError(
                f"select_k() has no argument {keyword!r} for the rule {rule!r}; "
                f"the valid ones are {valid}"
            )
