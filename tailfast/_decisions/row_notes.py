"""The notes of one group in `check` or `compare`, and the labels of the groups in a report."""

from collections.abc import Iterable, Mapping

import numpy as np

from tailfast._base.errors import Message
from tailfast._base.notes import Note
from tailfast._base.types import Ints
from tailfast._data.columns import Array
from tailfast._fit.dependent import UNORDERED
from tailfast._fit.samples import Side
from tailfast._fit.unevenness import has_order
from tailfast._results.render.cells import key_cells


def notes_of_row(side: Side, row: int, expects_order: bool) -> tuple[Note, ...]:
    """Return the notes of the row's fit, and one on what its interval assumes, if anything."""
    result, own = side.samples.result(int(side.wholes[row])), side.taken(np.array([row]))
    notes = () if result is None else result.notes
    if not expects_order:
        return notes
    if own.runs.size > 1 or has_order(own)[0]:
        return tuple(note for note in notes if note.code != "dependent")
    is_empty = not side.samples.sizes[own.wholes[0]]
    return notes if is_empty or UNORDERED in notes else (*notes, UNORDERED)


def row_names(keys: Mapping[str, Array], rows: Ints) -> list[tuple[str, ...]]:
    """Return the keys of these rows as text."""
    return (
        list(zip(*(key_cells(column[rows]) for column in keys.values()), strict=True))
        or [()] * rows.size
    )


def merged_notes(named: Iterable[tuple[str, Iterable[Note]]]) -> list[Note]:
    """Spell out each kind of note once, for rows share most of theirs."""
    kinds: dict[str, dict[str, Note]] = {}
    for name, notes in named:
        for note in notes:
            kinds.setdefault(note.code if name else note.message, {})[name] = note
    merged = []
    for (name, note), *others in (list(own.items()) for own in kinds.values()):
        where = f"In {name}, and likewise in {len(others):,} more: " if others else f"In {name}: "
        merged.append(note._replace(message=Message(where if name or others else "", note.message)))
    return merged
