"""The options of reading: which columns and rows, and how to parse an ambiguous file."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from tailfast._base.arguments import check_choice
from tailfast._base.durations import SHORT_UNITS
from tailfast._io.conditions import Condition
from tailfast._io.layout_cache import LayoutCache

DECIMAL_MARKS = (".", ",")

_ROLES = ("column", "counts", "sample_weight", "run", "time")
_FLAGS = {"labels": "label", "run": "run-column"}
# What has no column of counts has none of weights, and what has no groups has no runs or sides.
_REFUSED_WITH = {
    "counts": ["sample_weight", "failed_where"],
    "by": ["run", "split", "failed_where"],
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`, and the key and time columns that a command may ask for."""

    column: str | None = None
    counts: str | None = None
    sample_weight: str | None = None
    by: tuple[str, ...] = ()
    run: str | None = None
    split: Condition | None = None  # The rows that pass it are "after", and none is dropped.
    time: str | None = None
    wants_order: bool = False  # Without `time`, read a known time column if there is one.
    metric: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    failed_where: tuple[Condition, ...] = ()  # A row that passes any of them failed.
    attributes: tuple[str, ...] | Literal[True] = ()  # More columns to read; True for all.
    pattern: str | None = None
    minus: tuple[str, ...] = ()  # Files with earlier scrapes.
    time_format: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    unit: str | None = None
    # Columns that have one value throughout the file and are not in it, as a folder's name gives.
    constants: Mapping[str, str | None] = field(default_factory=dict)
    file: str | None = None  # The name of the file that is being read.
    is_one_of_several: bool = False  # Other files may have the values that this one lacks.
    # The unit in which a log's columns give their durations, in place of seconds.
    duration_units: Mapping[str, str] = field(default_factory=dict)
    counts_rows: bool = False  # Every row has the value 1, so no column need hold numbers.
    needs_seconds: bool = False  # A duration, such as a window of 1h, is laid over the times.
    layout_cache: LayoutCache = field(default_factory=LayoutCache, compare=False, repr=False)
    are_flags: bool = False  # Messages name flags rather than keywords.

    def __post_init__(self) -> None:
        for name in (*_ROLES, "metric", "pattern", "time_format", "delimiter", "encoding"):
            if not isinstance(value := getattr(self, name), str | None):
                raise TypeError(f"{name} must be a string, not {value!r}")
        if not isinstance(self.by, tuple):
            raise TypeError(f"by must be a tuple of names, not {self.by!r}")
        if not isinstance(self.header, bool | None):
            raise TypeError(f"header must be True, False or None, not {self.header!r}")
        if not isinstance(self.labels, Mapping) or not all(
            isinstance(text, str) for pair in self.labels.items() for text in pair
        ):
            raise TypeError(f"labels must map names to strings, not {self.labels!r}")
        if self.counts_rows:  # With both given, no column of values is looked for or examined.
            object.__setattr__(self, "column", self.column or self.by[0])
            object.__setattr__(self, "decimal", self.decimal or ".")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, DECIMAL_MARKS)
        if self.unit is not None:
            check_choice("unit", self.unit, SHORT_UNITS)
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise ValueError(
                    f"{self.spell('delimiter')} takes one ASCII character, 'tab' or 'space', "
                    f"not {delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except LookupError:
                raise ValueError(f"{self.encoding!r} is not a known text encoding") from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)

    @property
    def required(self) -> dict[str, str]:
        """The columns that the file must have, by their role."""
        constant = self.constant_cells
        found = {role: name for role, name in self.named.items() if role not in constant}
        if self.counts_rows:  # Any column stands in for the values, and is never parsed.
            found["column"] = next((found[role] for role in self.keys if role in found), "1")
        return found

    @property
    def keys(self) -> dict[str, str]:
        """The columns of `by`, by their role."""
        return {f"by {number}": name for number, name in enumerate(self.by, 1)}

    @property
    def grouping(self) -> dict[str, str]:
        """The columns that part the rows into groups, runs and sides, by their role."""
        roles = {*self.keys, "run", "split"}
        return {role: name for role, name in self.named.items() if role in roles}

    @property
    def all_conditions(self) -> dict[str, Condition]:
        """All the conditions, whether they drop rows or mark them, by the role of their column."""
        return (
            self.conditions
            | self.failure_conditions
            | ({"split": self.split} if self.split else {})
        )

    @property
    def failure_conditions(self) -> dict[str, Condition]:
        """The conditions of `failed_where`, by the role of their column."""
        return {f"failed {number}": one for number, one in enumerate(self.failed_where, 1)}

    @property
    def conditions(self) -> dict[str, Condition]:
        """The conditions of `where`, by the role of their column."""
        return {f"where {number}": one for number, one in enumerate(self.where, 1)}

    @property
    def constant_cells(self) -> dict[str, str | None]:
        """The one cell of each role whose column is among the `constants`."""
        cells = {name.casefold(): cell for name, cell in self.constants.items()}
        asked = {role: name.casefold() for role, name in self.named.items() if role != "column"}
        labels = {role: asked[role] for role in asked.keys() - {"counts", "sample_weight"}}
        found = {role: cells[name] for role, name in labels.items() if name in cells}
        return found | {"column": "1"} if self.counts_rows else found

    @property
    def named(self) -> dict[str, str]:
        """Every column that is named, by its role."""
        named = {role: name for role in _ROLES if (name := getattr(self, role)) is not None}
        if self.attributes is not True:
            named |= {f"attribute {name}": name for name in self.attributes}
        return named | self.keys | {role: test.column for role, test in self.all_conditions.items()}

    def without_unit(self) -> "Options":
        """Return the options for a column other than the values, to which `unit` does not apply."""
        return replace(self, unit=None)

    def spell(self, option: str, value: str | None = None) -> str:
        """Write an option as the user would."""
        shown = "" if value is None else repr(value)
        if not self.are_flags:
            return f"{option}={shown}"
        return f"--{_FLAGS.get(option, option.replace('_', '-'))} {shown}".rstrip()

    def refuse(self, kind: str, *options: str) -> None:
        """Refuse `options` that a file of this `kind` would otherwise ignore."""
        for option in (*options, *(o for own in options for o in _REFUSED_WITH.get(own, ()))):
            if getattr(self, option):
                raise ValueError(f"{self.spell(option)} does not apply to {kind}")
