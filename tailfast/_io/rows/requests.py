"""Which rows of a file are requests, and which of those failed."""

from collections.abc import Mapping

import numpy as np

from tailfast._io.arrow.cells import Cells, Mask, as_list, dictionary_encoded, filtered
from tailfast._io.findings import Findings, Reason
from tailfast._io.options import Options
from tailfast._io.tools.schema import Schema


def indicator_role(column: str) -> str:
    """Return the role of a column that a schema's indicators read."""
    return f"indicator {column}"


class Requests:
    """Applies a schema's indicators to one file's rows. `names` has the column of each role."""

    def __init__(
        self, schema: Schema, names: Mapping[str, str], options: Options, findings: Findings
    ) -> None:
        self._options, self._findings = options, findings
        self._columns = [
            column for column in schema.indicator_columns if indicator_role(column) in names
        ]
        self._failures = [
            indicator for indicator in schema.failures if indicator.column in self._columns
        ]
        self._caveats = {
            n: indicator
            for n, indicator in schema.caveats.items()
            if indicator.column in self._columns
        }
        # Rows that are asked for by name, as in label=checkout, are read whatever they are.
        named = {
            names.get(role) for role, test in options.conditions.items() if test.operator == "="
        }
        free = {column for column in self._columns if names[indicator_role(column)] not in named}
        self._non_requests = {
            why: indicator
            for why, indicator in schema.non_requests.items()
            if indicator.column in free
        }
        self._nesting = None
        if schema.nesting and schema.nesting.columns[0] in free:
            self._nesting = schema.nesting()
        self._is_first = True

    def encoded_columns(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        """Return the columns that two indicators read, with their cells numbered once for both."""
        shared = {s.column for s in self._non_requests.values()} & {
            s.column for s in self._failures
        }
        return {role: dictionary_encoded(cells[role]) for role in map(indicator_role, shared)}

    def non_requests(self, cells: Mapping[str, Cells]) -> Mask | None:
        """Tell which rows are no requests, and count them. None stands for none."""
        masks: dict[Reason, Mask] = {
            why: indicator.read(cells[indicator_role(indicator.column)]).is_match
            for why, indicator in self._non_requests.items()
        }
        if self._is_first and len(cells["column"]):
            self._is_first = False
            for why in [why for why in masks if masks[why].all()]:
                if not self._options.is_one_of_several:  # They are what the file is about.
                    del masks[why], self._non_requests[why]
        if self._nesting is not None and len(cells["column"]):
            own = {column: cells[indicator_role(column)] for column in self._columns}
            masks |= self._nesting.repeats(own, self._findings)
        found = None
        for why, mask in masks.items():
            if mask.any():
                self._findings.leave_out(
                    why, np.count_nonzero(mask if found is None else mask & ~found)
                )
                found = mask if found is None else mask | found
        return found

    def failed(self, cells: Mapping[str, Cells], marks: Mapping[str, Mask]) -> Mask | None:
        """Tell which rows failed, given the `marks` of `failed_where`; None if nothing tells."""
        failed: Mask | None = None
        is_open = None  # The rows that no indicator has overruled.

        def add(mask: Mask, words: str, *, tells: bool = True) -> Mask:
            if (is_new := (mask if failed is None else mask & ~failed).any()) or tells:
                self._findings.record_indicator(words, is_new)
            return mask if failed is None else failed | mask

        for indicator in self._failures:
            if failed is not None and is_open is not None and (failed | ~is_open).all():
                break
            is_match, overrules, is_blank = indicator.read(cells[indicator_role(indicator.column)])
            is_match = is_match if is_open is None else is_match & is_open
            failed = add(is_match, str(indicator), tells=bool(indicator.words) and not is_blank)
            if overrules is not None:
                is_open = ~overrules if is_open is None else is_open & ~overrules
        for role, test in self._options.failure_conditions.items():
            failed = add(marks[role], str(test))
        return failed

    def remark_on(self, cells: Mapping[str, Cells]) -> None:
        """Give the notes that the rows call for. A note may quote the first such cell."""
        for note, indicator in list(self._caveats.items()):
            own = cells[indicator_role(indicator.column)]
            if (is_match := indicator.read(own).is_match).any():
                message = note.message.format(as_list(filtered(own, is_match))[0])
                self._findings.remarks.append(note._replace(message=message))
                del self._caveats[note]
