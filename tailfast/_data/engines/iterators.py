"""Read Python's iterators: of chunks, of single values, of a cursor's rows, or of frames."""

import itertools
from collections.abc import Generator, Hashable, Iterator, Mapping, Sequence
from typing import Any

from tailfast._base.errors import EMPTY
from tailfast._base.types import Data
from tailfast._data.columns import names_of
from tailfast._data.engines.query import Projection, Stream
from tailfast._data.engines.steps import Columns

_BATCH = 1 << 15  # Of the items of an iterator that yields single values or rows.
_WIDEST_ROW = 64  # A longer tuple that has no names is a chunk of values.
_PEEKED = 4
_END = object()


def in_step(columns: Columns) -> Iterator[Columns]:
    """Yield the matching chunks of an iterator for each column."""
    for name, column in columns.items():
        if not isinstance(column, Iterator):
            raise TypeError(f"x is an iterator, so {name} must be an iterator of matching chunks")
    if len(set(map(id, columns.values()))) < len(columns):
        raise ValueError(f"{' and '.join(columns)} cannot share an iterator; use itertools.tee")
    for parts in itertools.zip_longest(*_chunks_of_each(columns), fillvalue=_END):
        chunk = dict(zip(columns, parts, strict=True))
        if ended := [name for name, part in chunk.items() if part is _END]:
            raise ValueError(f"{ended[0]} ran out of chunks before the other iterators")
        yield chunk


class Frames(Stream):
    """An iterator of frames, or of rows. The first gives the names."""

    def __init__(self, items: Iterator[Data]) -> None:
        head, self._items = _peek(items)
        if not head:
            raise ValueError(EMPTY)
        self._fields = _fields(items, head)
        names = names_of(head[0]) if self._fields is None else self._fields
        if names is None:
            raise TypeError(
                f"column names a column of a frame, but x yields {type(head[0]).__name__}"
            )
        self.names = names

    def chunks(self, projection: Projection) -> Generator[Columns, None, None]:
        """Take the selected columns from each frame by name, or from each row by position."""
        if self._fields is not None:
            for rows in _row_batches(self._items, len(self.names), "x"):
                keys = self.names if isinstance(rows[0], Mapping) else range(len(self.names))
                wanted = [keys[at] for at in projection.positions]
                yield projection.chunk([[row[key] for row in rows] for key in wanted])
            return
        wanted = [self.names[at] for at in projection.positions]
        for frame in self._items:
            if absent := [name for name in wanted if name not in (names_of(frame) or ())]:
                raise ValueError(f"a later frame of x has no column {absent[0]!r}")
            yield projection.chunk([frame[name] for name in wanted])


def _chunks_of_each(columns: Columns) -> Iterator[Iterator[Data]]:
    """Yield an iterator of chunks for each column. Beside chunks of x, no tuple is a row."""
    are_chunks = False
    for name, items in columns.items():
        head, rest = _peek(items)
        may_be_rows = head and not (are_chunks or isinstance(head[0], Mapping))
        fields = _fields(items, head) if may_be_rows else None
        if name == "x":
            are_chunks = fields is None and any(map(_has_length, head))
        yield _chunks(name, rest, fields)


def _chunks(name: str, items: Iterator[Data], fields: Sequence[Hashable] | None) -> Iterator[Data]:
    """Pass arrays on as they are, and gather single values, or rows of one field, into lists."""
    if fields is None:
        for item in items:
            yield item if _has_length(item) else [item, *itertools.islice(items, _BATCH - 1)]
    elif len(fields) == 1:
        for rows in _row_batches(items, 1, name):
            yield [row[0] for row in rows]
    else:
        remedy = f"name one, as in column={fields[-1]!r}" if name == "x" else "select one"
        raise ValueError(
            f"{name} yields rows that have {len(fields)} fields; {remedy}. If these are chunks of "
            "values, make them lists"
        )


def _peek(items: Iterator[Data]) -> tuple[list[Data], Iterator[Data]]:
    """Return the first item, or the first few if they are tuples, and an iterator of them all."""
    head: list[Data] = []
    for item in items:
        head.append(item)
        if type(item) is not tuple or len(item) > _WIDEST_ROW or len(head) == _PEEKED:
            break  # Any other item may be a buffer that the next one overwrites.
    return head, itertools.chain(iter(head), items)


def _fields(items: Iterator[Data], head: list[Data]) -> Sequence[Hashable] | None:
    """Return the names or the numbers of the fields, if the items are rows."""
    first = head[0]
    if isinstance(first, Mapping):
        return None if all(map(_has_length, first.values())) else list(first)
    if not _has_length(first) or hasattr(first, "shape"):
        return None
    if isinstance(described := getattr(items, "description", None), list | tuple):  # PEP 249.
        return [field[0] for field in described]
    if names := getattr(first, "_fields", None) or getattr(type(first), "keys", None):
        return list(names(first) if callable(names) else names)
    if not isinstance(first, tuple) or type(items).__name__ == "batched":
        return None
    is_regular = all(isinstance(item, tuple) and len(item) == len(first) for item in head)
    return range(len(first)) if is_regular and 0 < len(first) <= _WIDEST_ROW else None


def _row_batches(rows: Iterator[Any], width: int, name: str) -> Iterator[list[Any]]:
    while batch := list(itertools.islice(rows, _BATCH)):
        if widths := set(map(len, batch)) - {width}:
            raise ValueError(f"the rows of {name} differ: {width} fields, and then {min(widths)}")
        yield batch


def _has_length(item: Data) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str | bytes)
