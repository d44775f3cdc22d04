"""Give each group of rows a number, by its keys. No Python runs for a key that is known."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailfast._base.threads import share_rows
from tailfast._base.types import Codes, Data, Ints
from tailfast._data.columns import Array
from tailfast._data.key_forms import Form, as_list, pick, readable
from tailfast._data.keys import as_array, canonical, has_zone, ranks_of, stable_hashes
from tailfast._kernels.keys import IntegerKeys, recode
from tailfast._kernels.text_keys import TextKeys
from tailfast._kernels.texts import Texts

_HEAD = 1 << 13  # Rows that one thread numbers first, after which most keys are usually known.
_MIXER = 0x1E3779B97F4A7C15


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
        codes = [own.codes(keys, threads) for own, keys in zip(self._columns, columns, strict=True)]
        if kept is not None:
            codes = [part[kept] for part in codes]
        numbers = np.zeros_like(codes[0]) if self._is_selective else codes.pop(0)
        for pairs, more in zip(self._pairs, codes, strict=True):
            joined = np.left_shift(numbers, 32, dtype=np.int64)
            joined |= more
            numbers = _number(pairs, joined, threads)[0]
        return numbers

    def keys(self) -> list[Array]:
        """Return columns with a row for each group, which `number` would number as they are."""
        return [own.keys()[codes] for own, codes in zip(self._columns, self._codes(), strict=True)]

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

    def _codes(self) -> list[Ints]:
        """Return each group's code in each column."""
        numbers, codes = np.arange(len(self)), []
        for pairs in reversed(self._pairs):
            joined = pairs.keys()[numbers]
            numbers = joined >> 32
            codes.append(joined & 0xFFFFFFFF)
        return [numbers, *reversed(codes)][len(codes) + 1 - len(self._columns) :]


class _Spellings(NamedTuple):
    """The keys that have come in one form, and the code of each in its column."""

    table: IntegerKeys | TextKeys
    meanings: Codes
    is_plain: bool = True  # Each means itself.


class _KeyColumn:
    """The distinct keys of one column. They are the same if they are equal in Python."""

    def __init__(self) -> None:
        self._integers = IntegerKeys()
        self._objects: dict[Hashable, int] | None = None  # Once any key is not an integer.
        self._spellings: dict[Hashable, _Spellings] = {}

    def __len__(self) -> int:
        return len(self._integers if self._objects is None else self._objects)

    def codes(self, keys: Data, threads: int) -> Codes:
        if not len(keys):
            return np.empty(0, np.int32)
        form, rows = readable(keys)
        if form is Form.INTEGER and self._objects is None:
            return _number(self._integers, rows, threads)[0]
        is_text = form is Form.OBJECT or isinstance(rows, Texts)
        form = Form.TEXT if (are_objects := form is Form.OBJECT) else form
        # It goes back only when it is whole again.
        known = self._spellings.pop(form, None) or _Spellings(
            TextKeys() if is_text else IntegerKeys(), np.empty(0, np.int32)
        )
        if not are_objects:
            codes, firsts = _number(known.table, rows, threads)
        else:
            assert isinstance(known.table, TextKeys)
            codes = np.empty(len(rows), np.int32)
            if (entered := known.table.enter_objects(rows, codes)) is None:
                return self._codes_of_objects(as_list(keys))
            firsts = entered
        if firsts.size:
            meanings = np.concatenate([known.meanings, self._enter(pick(keys, firsts))])
            known = _Spellings(known.table, meanings, (meanings == np.arange(meanings.size)).all())
        if form is not Form.CODED:
            self._spellings[form] = known
        if not known.is_plain:
            recode(codes, known.meanings)
        return codes

    def keys(self) -> Array:
        if self._objects is None:
            return self._integers.keys()
        return np.fromiter(self._objects, object, len(self))

    def ranks(self) -> Ints:
        return self._integers.keys() if self._objects is None else ranks_of(list(self._objects))

    def column(self, codes: Ints) -> Array:
        if self._objects is None:
            return self.keys()[codes]
        used, places = np.unique(codes, return_inverse=True)  # Only these decide the type.
        return as_array(self.keys()[used].tolist())[places]

    def _enter(self, keys: list[Any]) -> Codes:
        if self._objects is None:
            self._objects = dict(zip(self._integers.keys().tolist(), itertools.count()))
        known = self._objects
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


def _number(table: Any, rows: Ints | Texts, threads: int) -> tuple[Codes, Ints]:
    """Return each row's code in `table`, and the row where each new key first lies."""
    size = len(rows)
    head, codes = min(size, _HEAD), np.empty(size, np.int32)

    def find(slab: range) -> range | None:
        return slab if table.find(rows, codes, slab.start, slab.stop) else None

    def enter(slabs: Sequence[range | None]) -> list[Ints]:
        return [table.enter(rows, codes, slab.start, slab.stop) for slab in slabs if slab]

    firsts = enter([find(range(head))])
    firsts += enter(share_rows(find, range(head, size), threads))
    return codes, np.concatenate([np.empty(0, np.int64), *firsts])
