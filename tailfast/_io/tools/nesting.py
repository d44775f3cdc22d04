"""Find rows that count time twice: JMeter's transactions and sub-results, nested GC pauses."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np
import pyarrow as pa

from tailfast._io.arrow.cells import Cells, Mask, as_arrow, as_list, as_texts, distinct
from tailfast._io.findings import Findings, Reason
from tailfast._io.parsing.keys import as_key

_TRANSACTION = re.compile(r"Number of samples in transaction : (\d{1,9})", re.IGNORECASE)
_DEEPEST = 4  # Transactions within transactions, each of which counts the same requests again.


class Nesting(Protocol):
    """Goes through the rows of one file in order."""

    columns: ClassVar[tuple[str, ...]]  # The first is needed, and names the rows.

    def repeats(self, cells: Mapping[str, Cells], findings: Findings) -> dict[Reason, Mask]:
        """Tell which of the next rows to leave out, and why."""


class JMeterNesting:
    """A transaction adds up the requests of its controller. A sub-result is a part of a request.

    JMeter writes the parts of ``cart`` just after it, as ``cart-0``, ``cart-1`` and so on.
    """

    columns: ClassVar[tuple[str, ...]] = (
        "label",
        "responseMessage",
        "threadName",
        "time",
        "elapsed",
    )

    def __init__(self) -> None:
        self._parents: set[str] = set()
        self._last_row: dict[str, Any] = {}
        self._has_requests: bool | None = None  # Those of its transactions.

    def repeats(self, cells: Mapping[str, Cells], findings: Findings) -> dict[Reason, Mask]:
        """Tell which of the next rows to leave out, and why."""
        own = {name: as_arrow(column) for name, column in cells.items()}
        # The last row before these may be the parent of the first.
        if self._last_row and as_key(own["label"][0].as_py()).endswith("-0"):
            self._find_parents(
                {n: _joined(self._last_row[n], column[:1]) for n, column in own.items()}
            )
        self._last_row = {name: column[-1:] for name, column in own.items()}
        labels, codes, sizes = self._find_parents(own)
        is_part = np.array(list(map(self._is_part, labels)), bool).take(codes) & (sizes < 0)
        if self._has_requests is None and (sizes >= 0).any():
            self._has_requests = _DEEPEST * np.count_nonzero(sizes < 0) > sizes[sizes > 0].sum()
            if not self._has_requests:
                message = (
                    "The file has transactions without their requests, so each counted as one."
                )
                findings.remark("total", message)
        return {"transaction": (sizes >= 0) & bool(self._has_requests), "sub-result": is_part}

    def _find_parents(self, cells: Mapping[str, Any]) -> tuple[list[str], Any, Any]:
        """Return the labels, each row's among them, and what `_transaction_sizes` does."""
        found, codes = distinct(cells["label"])
        labels, sizes = list(map(as_key, found)), _transaction_sizes(cells)
        places = {label: i for i, label in enumerate(labels) if label not in self._parents}
        stems = np.array([places.get(n[:-2], -1) if n.endswith("-0") else -1 for n in labels])
        if stems.max() < 0:
            return labels, codes, sizes
        follows = (stems.take(codes[1:]) == codes[:-1]) & (sizes[:-1] < 0)
        for row in np.flatnonzero(follows).tolist():
            if labels[codes[row]] not in self._parents and _lies_within(cells, row):
                self._parents.add(labels[codes[row]])
        return labels, codes, sizes

    def _is_part(self, label: str) -> bool:
        while (parts := label.rpartition("-"))[1] and parts[2].isdecimal():
            if (label := parts[0]) in self._parents:
                return True
        return False


def _joined(first: Any, others: Any) -> Any:
    parts = [first, others]
    return pa.concat_arrays(parts if first.type == others.type else list(map(as_texts, parts)))


def _transaction_sizes(cells: Mapping[str, Any]) -> Any:
    """Return how many samples each transaction says that it has, and -1 for other rows."""
    if "responseMessage" not in cells:
        return np.full(len(cells["label"]), -1)
    messages, codes = distinct(cells["responseMessage"])
    matches = (_TRANSACTION.match(as_key(message)) for message in messages)
    return np.array([int(match[1]) if match else -1 for match in matches], np.int32).take(codes)


def _lies_within(cells: Mapping[str, Any], row: int) -> bool:
    """Whether the row after this one is of the same thread, and began before this one ended."""
    pairs = {name: as_list(column[row : row + 2]) for name, column in cells.items()}
    if len(set(pairs.get("threadName", ()))) > 1:
        return False
    try:
        (start, later), elapsed = map(float, pairs["time"]), float(pairs["elapsed"][0])
    except (KeyError, TypeError, ValueError):  # The times are dates, or were not saved.
        return True
    return later < start + max(elapsed, 1)


class NestedPauses:
    """The Serial collector may run a full pause inside the young one that called for it.

    The full one then has the higher number, yet ends first.
    """

    columns: ClassVar[tuple[str, ...]] = ("kind", "id")

    def repeats(self, cells: Mapping[str, Cells], findings: Findings) -> dict[Reason, Mask]:
        """Tell which of the next rows to leave out, and why."""
        kinds, ids = np.array(as_list(cells["kind"])), np.array(as_list(cells["id"]), float)
        is_nested = (kinds[:-1] == "Full") & (kinds[1:] == "Young") & (ids[1:] < ids[:-1])
        return {"nested": np.append(is_nested & (ids[:-1] - ids[1:] <= 2), False)}
