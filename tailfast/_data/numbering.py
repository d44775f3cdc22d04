"""Give each group of rows a number, by its keys. No Python runs for a key that is known."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.threads import share_rows, side_by_side, threads_for
from tailfast._base.types import Codes, Data, Ints
from tailfast._data.columns import Array
from tailfast._data.key_forms import Form, as_list, is_unique, pick, readable, spelt_keys
from tailfast._data.keys import as_array, canonical, has_zone, ranks_of, stable_hashes
from tailfast._kernels.keys import IntegerKeys, join_codes, recode, split_pairs
from tailfast._kernels.text_keys import TextKeys
from tailfast._kernels.texts import Texts

_HEAD = 1 << 13  # Rows that one thread numbers first, after which most keys are usually known.
_MIXER = 0x1E3779B97F4A7C15
_UNKNOWN = -1  # As the kernels have it.


class KeyIndex:
    """The groups that some columns of keys have formed, numbered as they appeared.

    If it `is_selective`, only some of the rows that it is shown form groups.
    """

    def __init__(self, is_selective: bool = False) -> None:
        self._is_selective = is_selective
        self._columns: list[_KeyColumn] = []
        self._pairs: list[IntegerKeys] = []  # Each joins one more column to those before it.

    def __len__(self) -> int:
        return len((self._pairs or self._columns or [()])[-1])

    def number(
        self, columns: Sequence[Data], threads: int = 1, kept: NDArray[np.bool_] | None = None
    ) -> Codes:
        """Return the group of each row, or of each that is `kept`."""
        if not self._columns:
            self._columns = [_KeyColumn() for _ in columns]
            self._pairs = [IntegerKeys() for _ in columns[not self._is_selective :]]
        codes = self._codes_in_columns(columns, threads)
        if kept is not None:
            codes = [part[kept] for part in codes]
        numbers = np.zeros_like(codes[0]) if self._is_selective else codes.pop(0)
        for pairs, more in zip(self._pairs, codes, strict=True):
            numbers = _number(pairs, join_codes(numbers, more), threads)[0]
        return numbers

    def keys(self) -> list[Array]:
        """Return columns with a row for each group, which `number` would number as they are."""
        return [own.keys()[codes] for own, codes in zip(self._columns, self._codes(), strict=True)]

    def keyless_group(self) -> int | None:
        """Return the group whose key is missing in every column, if there is one."""
        codes = [own.code_of_missing() for own in self._columns]
        if not codes or _UNKNOWN in codes:
            return None
        matches = [own == code for own, code in zip(self._codes(), codes, strict=True)]
        return next(iter(np.flatnonzero(np.all(matches, axis=0)).tolist()), None)

    def in_order(self) -> tuple[Ints, list[Ints]]:
        """Return the groups in the order of their keys, with missing keys last.

        Beside them are their keys' ranks in each column. Integers are their own ranks.
        """
        if not len(self):
            return np.empty(0, np.int64), []
        pairs = zip(self._columns, self._codes(), strict=True)
        ranks = [own.ranks()[codes] for own, codes in pairs]
        order = np.lexsort(ranks[::-1]) if len(ranks) > 1 else ranks[0].argsort()
        return order, [rank[order] for rank in ranks]

    def columns(self, names: Sequence[str], groups: Ints) -> dict[str, Array]:
        """Return the first columns of a table whose rows belong to these groups."""
        named = zip(names, self._columns, self._codes(), strict=False)
        return {name: own.column(codes[groups]) for name, own, codes in named}

    def hashes(self, width: int) -> Ints:
        """Return for each group a hash of its first `width` keys, the same in every process."""
        mixed = np.zeros(len(self), np.int64)
        for own, codes in zip(self._columns[:width], self._codes(), strict=False):
            mixed = (mixed ^ stable_hashes(own.keys())[codes]) * _MIXER
            mixed ^= mixed >> 32
        return mixed >> 32

    def _codes_in_columns(self, columns: Sequence[Data], threads: int) -> list[Codes]:
        """Only one thread can enter a column's new keys, so columns go side by side if they can."""
        pairs = list(zip(self._columns, columns, strict=True))
        if threads % len(pairs) or threads_for(len(columns[0]), threads) == 1:
            return [own.codes(keys, threads) for own, keys in pairs]
        each = threads // len(pairs)
        return side_by_side(lambda at: pairs[at][0].codes(pairs[at][1], each), len(pairs))

    def _codes(self) -> list[Ints]:
        """Return each group's code in each column."""
        numbers, codes = np.arange(len(self)), []
        for pairs in reversed(self._pairs):
            numbers, more = split_pairs(pairs.keys()[numbers])
            codes.append(more)
        return [numbers, *reversed(codes)][len(codes) + 1 - len(self._columns) :]


class _Spellings(NamedTuple):
    """The keys that have come in one form, and the code of each in its column."""

    table: IntegerKeys | TextKeys
    meanings: Codes
    is_plain: bool = True  # Each means itself.


class _KeyColumn:
    """The distinct keys of one column. They are the same if they are equal in Python.

    While they all come in one form that has one spelling for each key, its table alone holds them.
    """

    def __init__(self) -> None:
        self._form: Hashable = Form.INTEGER
        self._table: IntegerKeys | TextKeys = IntegerKeys()
        self._objects: dict[Hashable, int] | None = None  # Once that table is not enough.
        self._spellings: dict[Hashable, _Spellings] = {}

    def __len__(self) -> int:
        return len(self._table if self._objects is None else self._objects)

    def codes(self, keys: Data, threads: int) -> Codes:
        if not len(keys):
            return np.empty(0, np.int32)
        form, rows = readable(keys)
        form = Form.TEXT if form is Form.OBJECT else form
        if self._objects is None and not len(self) and is_unique(form):
            self._form, self._table = form, _table_for(rows)
        if self._objects is None and form == self._form:
            numbered = _number_any(self._table, rows, threads)
            return self._codes_of_objects(as_list(keys)) if numbered is None else numbered[0]
        self._as_objects()
        # It goes back only when it is whole again.
        known = self._spellings.pop(form, None) or _Spellings(
            _table_for(rows), np.empty(0, np.int32)
        )
        if (numbered := _number_any(known.table, rows, threads)) is None:
            return self._codes_of_objects(as_list(keys))
        codes, firsts = numbered
        if firsts.size:
            meanings = np.concatenate([known.meanings, self._enter(pick(keys, firsts))])
            known = _Spellings(known.table, meanings, (meanings == np.arange(meanings.size)).all())
        if form is not Form.CODED:
            self._spellings[form] = known
        if not known.is_plain:
            recode(codes, known.meanings)
        return codes

    def code_of_missing(self) -> int:
        if self._objects is not None:
            return self._objects.get(None, _UNKNOWN)
        return self._table.code_of_missing() if isinstance(self._table, TextKeys) else _UNKNOWN

    def keys(self) -> Array:
        if self._objects is None:
            return spelt_keys(self._form, self._table.keys())
        return np.fromiter(self._objects, object, len(self))

    def ranks(self) -> Ints:
        keys = self.keys()
        return keys if keys.dtype == np.int64 else ranks_of(keys.tolist())

    def column(self, codes: Ints) -> Array:
        if (keys := self.keys()).dtype == np.int64:
            return keys[codes]
        used, places = np.unique(codes, return_inverse=True)  # Only these decide the type.
        return as_array(keys[used].tolist())[places]

    def _as_objects(self) -> dict[Hashable, int]:
        if self._objects is None:
            self._objects = dict(zip(self.keys().tolist(), itertools.count()))
            meanings = np.arange(len(self), dtype=np.int32)
            self._spellings[self._form] = _Spellings(self._table, meanings)
        return self._objects

    def _enter(self, keys: list[Any]) -> Codes:
        known = self._as_objects()
        return np.array([known.setdefault(key, len(known)) for key in canonical(keys)], np.int32)

    def _codes_of_objects(self, keys: list[Any]) -> Codes:
        seen: dict[Hashable, int] = {}
        try:
            firsts = np.fromiter(map(seen.setdefault, keys, itertools.count()), np.int32, len(keys))
        except TypeError as error:
            raise TypeError(
                f"by holds a key that cannot name a group ({error}); for several columns of keys, "
                "pass a dict of them"
            ) from None
        if any(map(has_zone, seen)):
            return self._codes_of_objects(canonical(keys))
        meanings = np.empty(len(keys), np.int32)
        meanings[list(seen.values())] = self._enter(list(seen))
        recode(firsts, meanings)
        return firsts


def _table_for(rows: Array | Texts) -> IntegerKeys | TextKeys:
    return TextKeys() if isinstance(rows, Texts) or rows.dtype == object else IntegerKeys()


def _number_any(table: Any, rows: Array | Texts, threads: int) -> tuple[Codes, Ints] | None:
    """Return what `_number` does, or None for objects that are not all text."""
    if isinstance(rows, Texts) or rows.dtype != object:
        return _number(table, rows, threads)
    codes = np.empty(len(rows), np.int32)
    return None if (firsts := table.enter_objects(rows, codes)) is None else (codes, firsts)


def _number(table: Any, rows: Ints | Texts, threads: int) -> tuple[Codes, Ints]:
    """Return each row's code in `table`, and the row where each new key first lies."""
    size = len(rows)
    head, codes = min(size, _HEAD), np.empty(size, np.int32)

    def find(slab: range) -> range | None:
        return slab if table.find(rows, codes, slab.start, slab.stop) else None

    def enter(slabs: Sequence[range | None]) -> list[Ints]:
        return [table.enter(rows, codes, slab.start, slab.stop) for slab in slabs if slab]

    firsts = enter([find(range(head))])
    rest = range(head, size)
    if len(table) > head and 2 * sum(map(len, firsts)) > head:
        codes[head:] = _UNKNOWN  # So many are new that looking first would cost more than it saves.
        firsts += enter([rest])
    else:
        firsts += enter(share_rows(find, rest, threads))
    return codes, np.concatenate([np.empty(0, np.int64), *firsts])
