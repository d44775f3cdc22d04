"""Choose which fields of JSON records to read, and turn their cells into batches."""

import itertools
import json
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from tailfast._io.arrow.cells import Cells, Place, distinct, filtered, filtered_place, floats
from tailfast._io.findings import Findings
from tailfast._io.formats.json.outline import SAMPLE, Outline
from tailfast._io.formats.json.paths import Columns, Path
from tailfast._io.formats.json.tools import Tool, ending_in
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.names import find, is_position, listed
from tailfast._io.rows.batches import Batch, Batcher
from tailfast._io.rows.implicit import FileColumns, with_implicit_columns
from tailfast._io.rows.selection import metric_and_unit_columns, select
from tailfast._io.tools.schema import Schema


class Fields:
    """The chosen fields of one file. Unless it `is_whole`, some may lie beyond the `outline`."""

    def __init__(
        self,
        outline: Outline,
        tool: Tool | None,
        options: Options,
        findings: Findings,
        *,
        is_whole: bool,
    ) -> None:
        self.outline, self._tool, self._findings = outline, tool or Tool(()), findings
        self._names, self._paths = list(outline.names), list(outline.paths)
        default = self._field(*self._tool.schema.values)
        self._schema = self._own_schema(options, default)
        if tool is not None:
            tool.schema.announce(findings)
            options = self._schema.applied(self._names, options)
            options = replace(options, decimal=options.decimal or ".")
            if options.column is None and default is None and tool.advice:
                raise ValueError(tool.advice)
        elif is_whole or outline.size == 1:
            options = self._with_whole_names(options)
        self._conditions, self.has_hook = options.all_conditions, bool(self._tool.hook)
        self._unseen = {} if is_whole else self._add_unseen(options)
        chosen, schema = self._with_implicit_columns(self._choose(options, default), options)
        self.paths: dict[str, Path] = {"column": ()} | {
            r: self._paths[i] for r, i in chosen.items()
        }
        names = {role: self._names[i] for role, i in chosen.items()}
        units = {**schema.units, **self._units(names, options, default)}
        self.batcher = Batcher(names, options, findings, schema._replace(units=units))

    def _field(self, *ends: str, near: str | None = None) -> str | None:
        """Return the first field that is named by how it ends; of several, the nearest."""

        def distance(name: str) -> tuple[int, int]:
            pairs = zip(name.split("."), (near or "").split("."), strict=False)
            return -len(list(itertools.takewhile(lambda p: p[0] == p[1], pairs))), len(name)

        found = next(filter(None, (ending_in(end, self._names) for end in ends)), None)
        return min(found, key=distance) if found else None

    def _own_schema(self, options: Options, default: str | None) -> Schema:
        """Return the tool's schema, with the whole name of each field that may be read."""
        schema = self._tool.schema
        aliases = {
            name: [own]
            for name in (*options.required.values(), "time", *schema.indicator_columns)
            if not is_position(name)
            and (own := self._field(*schema.aliases.get(name, ()), name, near=default))
        }
        if options.column == "time" and default and default.endswith(".time"):
            aliases["time"] = [default]  # A HAR calls its durations so.
        return schema._replace(aliases=aliases)

    def _with_whole_names(self, options: Options) -> Options:
        """Let ``latency`` stand for ``details.latency``, if no other field ends so."""
        asked = (name for name in options.required.values() if not is_position(name))
        ends = {n: ending_in(n, self._names) for n in asked if find(n, self._names) is None}
        aliases = {name: found for name, found in ends.items() if len(found) == 1}
        return Schema(aliases=aliases).applied(self._names, options)

    def _add_unseen(self, options: Options) -> dict[str, str]:
        """Take a field that was asked for to first appear further on."""
        unseen = {r: n for r, n in options.required.items() if find(n, self._names) is None}
        for name in dict.fromkeys(unseen.values()):
            self._names.append(name)
            self._paths.append(tuple(name.split(".")))
        return unseen

    def _choose(self, options: Options, default: str | None) -> dict[str, int]:
        numeric = [] if default or options.column else self._candidates(options)
        plain = replace(options, metric=None)
        chosen = select(self._names, numeric, plain, self._findings, self._first_cells, default)
        path = self._paths[value := chosen["column"]]
        if not (options.column or default) and self.outline.holds_tuples(path):
            raise ValueError(
                f"each {self._names[value]!r:.60} is a short array, which may hold unlike "
                f"things; if all are values, pass {options.spell('column', self._names[value])}"
            )
        # What says which metric or unit a value has stands beside it, or in an object around it.
        near = [i for i, own in enumerate(self._paths) if own[:-1] == path[: len(own) - 1]]
        ends = [re.sub("values$", "value", self._paths[i][-1]) for i in near]
        kinds = metric_and_unit_columns(
            ends, near.index(value), lambda i: self._first_cells(near[i]), options
        )
        chosen = {role: near[i] for role, i in kinds.items()} | chosen
        # Summaries of each metric, such as their means, may well be one sample.
        is_single = self._names[value] == default or default is None or options.metric is not None
        if is_single and self._tool.metric and (name := self._field(self._tool.metric)):
            chosen["metric"] = self._names.index(name)
        if "metric" not in chosen:
            options.refuse("a table with no column of metrics", "metric")
        if self._tool.declaration:
            chosen["declaration"] = self._names.index(str(self._field(self._tool.declaration[0])))
        return chosen

    def _first_cells(self, position: int) -> list[str]:
        cells = self.outline.cells.get(self._paths[position], [])
        plain = itertools.islice((cell for cell in cells if type(cell) is not list), SAMPLE)
        return [notation.tidy(_as_text(cell) or "") for cell in plain]

    def _with_implicit_columns(
        self, chosen: dict[str, int], options: Options
    ) -> tuple[dict[str, int], Schema]:
        values = self._paths[chosen["column"]]

        def first_cells(i: int) -> list[str]:
            cells = self._first_cells(i)
            return cells + [""] * (
                len(cells) < min(len(self.outline.cells.get(values, ())), SAMPLE)
            )

        usable = [i for i, path in enumerate(self._paths) if self.outline.goes_with(path, values)]
        short = dict(zip(usable, self._short_names(usable, values), strict=True))
        names = [short.get(i, name) for i, name in enumerate(self._names)]
        available = FileColumns(
            self._names, first_cells, usable=short.__contains__, short_names=names
        )
        return with_implicit_columns(chosen, available, self._schema, options)

    def _short_names(self, fields: list[int], values: Path) -> list[str]:
        """Name fields from the record that holds the values, or in a tool's file by their ends."""
        outer = (values[:end] for end in reversed(range(len(values))))
        record = next((path for path in outer if self.outline.is_array(path)), ())
        paths = [self._paths[i] for i in fields]
        paths = [path[len(record) :] if path[: len(record)] == record else path for path in paths]
        if self._schema.name:
            ends = Counter(path[-1] for path in paths)
            paths = [path[-1:] if ends[path[-1]] == 1 else path[-2:] for path in paths]
        uses = Counter(short := [".".join(path) for path in paths])
        return [
            own if uses[own] == 1 else self._names[i] for own, i in zip(short, fields, strict=True)
        ]

    def _candidates(self, options: Options) -> list[int]:
        """Return the numeric fields. If the outermost level has only one, it hides those within."""
        roles = options.required.keys() - (options.all_conditions.keys() - {"split"})
        taken = {find(options.required[role], self._names) for role in roles}
        levels = [[i for i in level if i not in taken] for level in self.outline.numeric()]
        found = list(dict.fromkeys(itertools.chain(*levels)))
        if len(next(filter(None, levels), [])) != 1 or len(found) == 1:
            return found
        first, *others = (self._names[i] for i in found)
        self._findings.remark(
            "column",
            f"The values are {listed([first])}; {options.spell('column')} may name the numbers "
            f"within arrays: {listed(others)}.",
        )
        return found[:1]

    def _units(
        self, names: dict[str, str], options: Options, default: str | None
    ) -> dict[str, str]:
        known = {**self._tool.schema.units, **self._declared_units()}
        units = {**known, **{self._field(end) or end: unit for end, unit in known.items()}}
        if options.metric and options.metric in known and names["column"] == default:
            units[names["column"]] = known[options.metric]
        return units

    def _declared_units(self) -> dict[str, str]:
        if self._tool.declares is None:
            return {}
        name, kind, units = self._tool.declares
        names, kinds = (self.outline.cells.get(path, []) for path in (name, kind))
        pairs = zip(names, kinds, strict=True) if len(names) == len(kinds) else ()
        return {str(name): units[str(kind)] for name, kind in pairs if str(kind) in units}

    def cells(self, columns: Columns) -> dict[str, Cells]:
        """Convert what `exact_decoder` made of each path."""
        return {
            role: self._converted(role, cells)
            for role, cells in zip(self.paths, columns, strict=True)
        }

    def _converted(self, role: str, cells: list[Any]) -> Cells:
        kinds, test = set(map(type, cells)) - {type(None)}, self._conditions.get(role)
        if role in self.batcher.numbers or (test and kinds == {bytes} and _are_amounts(cells)):
            if kinds <= {bytes}:
                filled = [cell or b"nan" for cell in cells] if None in cells else cells
                return floats(np.fromiter(map(float, filled), np.float64, len(cells)))
            return list(map(_as_number, cells))
        return cells if kinds <= {str} else list(map(_as_text, cells))

    def batch(self, cells: dict[str, Cells], place: Place) -> Batch:
        """Convert the cells of each role."""
        if self._tool.declaration:
            found, codes = distinct(cells["declaration"])
            mask = np.array([cell != self._tool.declaration[1] for cell in found], bool)[codes]
            self._findings.leave_out("declaration", np.count_nonzero(~mask))
            if not mask.any():
                why = "its records only declare metrics"
                self._findings.why_empty = self._findings.why_empty or why
            cells = {role: filtered(own, mask) for role, own in cells.items()}
            place = filtered_place(place, mask)
        for role in list(self._unseen):
            if any(cell is not None for cell in distinct(cells[role])[0]):
                del self._unseen[role]
        return self.batcher.batch(cells, place)

    def check_found(self) -> None:
        """At the end of the file, refuse a field that no record had."""
        for role, name in self._unseen.items():
            wanted = f"a number in {name!r}" if role == "column" else f"the field {name!r}"
            raise ValueError(
                f"no record has {wanted}; the fields are: {listed(self.outline.names)}"
            )


def _are_amounts(cells: list[bytes | None]) -> bool:
    """Whether numbers are not all whole. Identifiers have more digits than a float."""
    return not b"".join(filter(None, cells)).replace(b"-", b"").isdigit()


def _as_number(cell: Any) -> Any:
    if type(cell) is bytes:
        return float(cell)
    return _as_text(cell) if type(cell) in (dict, list) else cell


def _as_text(cell: Any) -> str | None:
    if type(cell) in (dict, list):
        return str(json.loads(json.dumps(cell, default=bytes.decode)))
    return None if cell is None else cell.decode() if type(cell) is bytes else str(cell)
