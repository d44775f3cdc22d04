"""Which rows of a file are requests, and which of those failed."""

from collections.abc import Mapping

import numpy as np

from tailfast._io.arrow.cells import Cells, Mask, as_list, kept, numbered
from tailfast._io.findings import Findings, Reason
from tailfast._io.options import Options
from tailfast._io.tools.schema import Schema


def sign_role(column: str) -> str:
    """Return the role of a column that a schema's signs read."""
    return f"sign {column}"


class Requests:
    """Applies a schema's signs to the rows of one file. `names` has the column of each role."""

    def __init__(
        self, schema: Schema, names: Mapping[str, str], options: Options, findings: Findings
    ) -> None:
        self._options, self._findings = options, findings
        self._columns = [column for column in schema.sign_columns if sign_role(column) in names]
        self._failures = [sign for sign in schema.failures if sign.column in self._columns]
        self._caveats = {
            n: sign for n, sign in schema.caveats.items() if sign.column in self._columns
        }
        # Rows that are asked for by name, as in label=checkout, are read whatever they are.
        named = {
            names.get(role) for role, test in options.conditions.items() if test.operator == "="
        }
        free = {column for column in self._columns if names[sign_role(column)] not in named}
        self._others = {why: sign for why, sign in schema.others.items() if sign.column in free}
        self._nesting = None
        if schema.nesting and schema.nesting.columns[0] in free:
            self._nesting = schema.nesting()
        self._is_first = True

    def numbered(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        """Return the columns that two signs read, with their cells numbered once for both."""
        shared = {s.column for s in self._others.values()} & {s.column for s in self._failures}
        return {role: numbered(cells[role]) for role in map(sign_role, shared)}

    def others(self, cells: Mapping[str, Cells]) -> Mask | None:
        """Tell which rows are no requests, and count them. None stands for none."""
        masks: dict[Reason, Mask] = {
            why: sign.read(cells[sign_role(sign.column)]).has_sign
            for why, sign in self._others.items()
        }
        if self._is_first and len(cells["column"]):
            self._is_first = False
            for why in [why for why in masks if masks[why].all()]:
                if not self._options.is_one_of_several:  # They are what the file is about.
                    del masks[why], self._others[why]
        if self._nesting is not None and len(cells["column"]):
            own = {column: cells[sign_role(column)] for column in self._columns}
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
        is_open = None  # The rows that no sign has overruled.

        def add(mask: Mask, words: str, *, tells: bool = True) -> Mask:
            if (is_new := (mask if failed is None else mask & ~failed).any()) or tells:
                self._findings.tell_failures(words, is_new)
            return mask if failed is None else failed | mask

        for sign in self._failures:
            if failed is not None and is_open is not None and (failed | ~is_open).all():
                break
            has_sign, overrules, is_blank = sign.read(cells[sign_role(sign.column)])
            has_sign = has_sign if is_open is None else has_sign & is_open
            failed = add(has_sign, str(sign), tells=bool(sign.words) and not is_blank)
            if overrules is not None:
                is_open = ~overrules if is_open is None else is_open & ~overrules
        for role, test in self._options.failure_tests.items():
            failed = add(marks[role], str(test))
        return failed

    def remark_on(self, cells: Mapping[str, Cells]) -> None:
        """Give the notes that the rows call for. A note may quote the first such cell."""
        for note, sign in list(self._caveats.items()):
            own = cells[sign_role(sign.column)]
            if (has_sign := sign.read(own).has_sign).any():
                message = note.message.format(as_list(kept(own, has_sign))[0])
                self._findings.remarks.append(note._replace(message=message))
                del self._caveats[note]
