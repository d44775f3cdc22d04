"""Rows from nested JSON. A path goes through arrays, and each value at its end makes a row.

The first path leads. Another takes its cell from the same item, from an object around that item,
or from the same place in an array beside it.
"""

import itertools
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import IO, Any, TypeAlias

from tailfast._io.formats.json.scanner import Items, Members, is_long

Path: TypeAlias = tuple[str, ...]
Columns: TypeAlias = list[list[Any]]  # The cells at each path.

_HELD_BYTES = 4 << 20


def as_record(item: Any) -> Any:
    """Return an array within an array as an object, whose fields are numbered from 1."""
    if isinstance(item, Items):
        cells = itertools.chain.from_iterable(item.parts)
        return Members((str(number), cell) for number, cell in enumerate(cells, 1))
    return {str(n): cell for n, cell in enumerate(item, 1)} if type(item) is list else item


def rows_of(
    nodes: list[Any], paths: Sequence[Path], *, pads: bool = False
) -> tuple[Columns, list[int] | None]:
    """Return the cells of values that are decoded, and how many rows each gave; None for one.

    With `pads`, an array beside the leading one may be shorter or longer.
    """
    if list in set(map(type, nodes)):
        return _rows_of_arrays(nodes, paths)
    if not paths[0]:
        return [[_at(node, path) for node in nodes] if path else nodes for path in paths], None
    name = paths[0][0]
    inner = [node.get(name) if type(node) is dict else None for node in nodes]
    columns, sizes = rows_of(inner, [path[1:] for path in paths if path[:1] == (name,)], pads=pads)
    own = iter(columns)
    return [
        next(own) if path[:1] == (name,) else _beside(nodes, path, sizes, pads=pads)
        for path in paths
    ], sizes


def _rows_of_arrays(nodes: list[Any], paths: Sequence[Path]) -> tuple[Columns, list[int]]:
    arrays = [node if type(node) is list else [node] for node in nodes]
    columns, inner = rows_of(_records(list(itertools.chain.from_iterable(arrays))), paths)
    if inner is None:
        return columns, list(map(len, arrays))
    sizes = iter(inner)
    return columns, [sum(itertools.islice(sizes, len(array))) for array in arrays]


def _records(items: list[Any]) -> list[Any]:
    return list(map(as_record, items)) if list in set(map(type, items)) else items


def _beside(nodes: list[Any], path: Path, sizes: list[int] | None, *, pads: bool) -> list[Any]:
    if sizes is None:
        if len(path) == 1:
            return [node.get(path[0]) if type(node) is dict else None for node in nodes]
        return [_at(node, path) for node in nodes]
    cells: list[Any] = []
    for node, size in zip(nodes, sizes, strict=True):
        if type(found := _at(node, path)) is not list:
            found = [found] * size
        elif len(found) != size and not pads:
            raise _unequal(path)
        cells += found[:size] + [None] * (size - len(found))
    return cells


def _at(node: Any, path: Path) -> Any:
    for place, name in enumerate(path):
        if type(node) is list:
            return [_at(as_record(item), path[place:]) for item in node]
        node = node.get(name) if type(node) is dict else None
    return node


def _unequal(path: Path) -> ValueError:
    return ValueError(
        f"the array of {'.'.join(path)!r:.60} is not as long as that of the values, so their items "
        "cannot be paired"
    )


def streamed(value: Any, paths: Sequence[Path], *, pads: bool = False) -> Iterator[Columns]:
    """Yield the cells of a value that may be long, a stretch at a time."""
    if isinstance(value, Items):
        for run in value.parts:
            if is_long(run[0]):
                yield from streamed(as_record(run[0]), paths)
            else:
                yield rows_of(_records(run), paths)[0]
    elif not isinstance(value, Members):
        yield rows_of([value], paths, pads=pads)[0]
    elif paths[0]:
        yield from _streamed_object(value, paths, pads=pads)
    else:
        yield [[{}] for _ in paths]


def _streamed_object(value: Members, paths: Sequence[Path], *, pads: bool) -> Iterator[Columns]:
    """Pair the rows of each member. Rows wait on disk for members that come after them."""
    places: dict[str, list[int]] = {}
    for place, path in enumerate(paths):
        places.setdefault(path[0] if path else "", []).append(place)
    leader, held = paths[0][0], dict[str, _Spool]()

    def paired(leading: Iterable[Columns]) -> Iterator[Columns]:
        others = {name: held[name].rows() for name in held if name != leader}
        for columns in leading:
            size = len(columns[0])
            found = dict(zip(places[leader], columns, strict=True))
            for name, rows in others.items():
                taken = list(itertools.islice(rows, size))
                if len(taken) < size and not pads:
                    raise _unequal(paths[places[name][0]])
                for number, place in enumerate(places[name]):
                    found[place] = [row[number] for row in taken] + [None] * (size - len(taken))
            yield [found.get(place, [None] * size) for place in range(len(paths))]
        for name, rows in others.items():
            if not pads and held[name].size > 1 and next(rows, None) is not None:
                raise _unequal(paths[places[name][0]])

    with ExitStack() as stack:
        for name, member in value.parts:
            if name not in places or name in held:
                continue
            own = streamed(member, [paths[place][1:] for place in places[name]], pads=pads)
            if name == leader and len(held) == len(places) - 1:
                yield from paired(own)
                return
            file = stack.enter_context(tempfile.SpooledTemporaryFile(_HELD_BYTES))
            held[name] = _Spool(file, own)
        absent = [[[None] for _ in places[leader]]]
        yield from paired(held.get(leader, absent))


class _Spool:
    """Stretches of cells, kept in a temporary file of our own."""

    def __init__(self, file: IO[bytes], stretches: Iterable[Columns]) -> None:
        self._file, self._count, self.size = file, 0, 0
        for columns in stretches:
            pickle.dump(columns, file)
            self._count, self.size = self._count + 1, self.size + len(columns[0])

    def __iter__(self) -> Iterator[Columns]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Yield each row. A lone one belongs to all the rows that it is paired with."""
        rows = (row for columns in self for row in zip(*columns, strict=True))
        return itertools.repeat(next(rows)) if self.size == 1 else rows
