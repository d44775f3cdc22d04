"""Sample the records of a JSON file, to learn its fields and some cells of each."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from tailfast._io.formats.json.paths import Path, as_record
from tailfast._io.formats.json.scanner import MAX_DEPTH, CutShort, Items, Members, Scanner, is_long
from tailfast._io.parsing import notation

SAMPLE = 1000

_MOST_KEPT, _FEW = 100_000, 4
_MOST_ITEMS = 5000
_MOST_MEMBERS = 20_000
_LONGEST_TUPLE = 3


def shortened(scanner: Scanner, *, may_be_cut: bool, is_whole_file: bool = False) -> list[Any]:
    """Return the outermost values, with only the first items of each long array.

    In a survey of a whole file, only so much is kept that its size does not matter.
    """
    values: list[Any] = []
    try:
        with suppress(*[CutShort] * may_be_cut):
            _Shortener(_MOST_KEPT if is_whole_file else math.inf).fill(
                values, Items(scanner.runs())
            )
    except RecursionError:
        raise ValueError(f"the file nests deeper than {MAX_DEPTH} levels") from None
    return values


class _Shortener:
    """Copies values. Once `room` items are kept, each further array keeps only a few."""

    def __init__(self, room: float) -> None:
        self._room = room

    def fill(self, into: Any, value: Any) -> None:
        """Fill in place, so that what was read is kept if the text then ends."""
        if isinstance(value, Members):
            for name, member in itertools.islice(value.parts, _MOST_MEMBERS):
                into[name] = self._kept(member)
                self.fill(into[name], member)
        elif isinstance(value, Items):
            for run in value.parts:
                if into and value.are_whole and is_long(run[0]):
                    break  # No hook has seen it, so its fields would differ from the others'.
                into += self._kept(run)
                if is_long(run[0]):
                    self.fill(into[-1], run[0])
                if len(into) >= (SAMPLE if self._room > 0 else _FEW) or (
                    is_long(run[0]) and len(into) > 1
                ):
                    break

    def _kept(self, value: Any) -> Any:
        if is_long(value):
            return {} if isinstance(value, Members) else []
        if self._room == math.inf and not (type(value) is list and value and is_long(value[0])):
            return value
        self._room -= 1
        if type(value) is dict:
            return {name: self._kept(member) for name, member in value.items()}
        if type(value) is not list:
            return value
        filled = (item for item in value if item is not None)
        return list(map(self._kept, itertools.islice(filled, SAMPLE if self._room > 0 else _FEW)))


class Outline:
    """The fields of some records. Those within arrays follow those outside, level by level.

    An array is also a field itself. Of a `lone` record, the arrays are the columns, and come first.
    """

    def __init__(self, records: list[Any], *, is_lone: bool = False) -> None:
        self.cells: dict[Path, list[Any]] = {}
        self.is_partial = False  # Some items were not looked at.
        self._levels: list[list[Path]] = []
        nodes: list[tuple[Path, Any]] = [((), record) for record in records]
        while nodes and len(self._levels) < MAX_DEPTH:
            level: dict[Path, list[Any]] = {}
            for path, node in nodes:
                _add_leaves(node, path, level)
            self._levels.append(list(level))
            for path, cells in level.items():
                self.cells.setdefault(path, []).extend(cells)
            nodes = list(_items(level))
            self.is_partial |= len(nodes) >= _MOST_ITEMS
        self._outer = dict.fromkeys(
            self._levels.pop(0) if is_lone and len(self._levels) > 1 else []
        )
        self.is_lone, self.size = is_lone, len(records)
        self.paths = list(dict.fromkeys(itertools.chain(*self._levels, self._outer)))
        self.names = [".".join(path) for path in self.paths]

    def numeric(self) -> list[list[int]]:
        """Return the fields that may be the values, on each level that has some."""
        places = {path: i for i, path in enumerate(self.paths)}
        levels = (
            [places[path] for path in level if _may_be_numeric(self.cells[path])]
            for level in self._levels
        )
        return list(filter(None, levels))

    def holds_tuples(self, path: Path) -> bool:
        """Whether the arrays of a field are all so short that each may be a time and a value."""
        sizes = [len(cell) for cell in self.cells[path] if type(cell) is list]
        return len(sizes) > 1 and 1 < min(sizes) == max(sizes) <= _LONGEST_TUPLE

    def goes_with(self, path: Path, values: Path) -> bool:
        """Whether a field has one cell for each of the `values`, or one for several of them."""
        if path == values[: len(path)] or (path in self._outer and not self.is_array(path)):
            return False  # It holds the values, or is about the whole file.
        own = (path[:end] for end in range(1, len(path) + 1) if path[:end] != values[:end])
        if not (arrays := list(filter(self.is_array, own))):
            return True
        # Only the columns of a lone object are padded. Other arrays may turn out not to pair.
        is_beside = arrays == [path] and path[:-1] == values[:-1] and self.is_array(values)
        return is_beside and self.is_lone and not self.is_in_array(path[:-1])

    def is_array(self, path: Path) -> bool:
        """Whether some cell of a field is an array."""
        return list in set(map(type, self.cells.get(path, ())))

    def is_in_array(self, path: Path) -> bool:
        """Whether an array lies on the way to a field, or at its end."""
        return any(self.is_array(path[:end]) for end in range(1, len(path) + 1))


def _add_leaves(node: Any, path: Path, level: dict[Path, list[Any]]) -> None:
    if len(path) > MAX_DEPTH:
        raise ValueError(f"the field {path[0]!r:.60} nests deeper than {MAX_DEPTH} levels")
    if type(node) is dict:
        for name, inner in node.items():
            _add_leaves(inner, (*path, name), level)
    else:
        level.setdefault(path, []).append(node)


def _items(level: dict[Path, list[Any]]) -> Iterator[tuple[Path, Any]]:
    """Yield the items of a level's arrays, the first of each before the second of any."""
    columns = []
    for path, cells in level.items():
        items = itertools.chain.from_iterable(cell for cell in cells if type(cell) is list)
        columns.append([(path, as_record(item)) for item in itertools.islice(items, _MOST_ITEMS)])
    return filter(None, itertools.chain(*itertools.zip_longest(*filter(None, columns))))


def _may_be_numeric(cells: Iterable[Any]) -> bool:
    cells = [cell[0] if type(cell) is list and cell else cell for cell in cells]
    if bytes in set(map(type, cells)):
        return True
    texts = [notation.tidy(cell) for cell in cells[:SAMPLE] if type(cell) is str]
    return 10 * sum(map(notation.is_amount, texts)) > len(texts)
