"""Find the columns that are read without being named: statuses, timestamps and attributes."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.implicit_times import order_columns
from tailfast._io.rows.requests import indicator_role
from tailfast._io.rows.selection import FirstCells
from tailfast._io.tools.indicators import evident_failures, http_failure, http_upgrade
from tailfast._io.tools.schema import Schema

_NGINX_TIMER = re.compile(r"request_time|(upstream_(?:response|connect|header)_time)")
_THREE_DECIMALS = re.compile(r"\d+\.\d{3}(?:(?:,| :) .*)?")


class FileColumns(NamedTuple):
    """The columns of a file. Only `usable` ones are guessed at: they cannot make it unreadable."""

    names: Sequence[str]
    first_cells: FirstCells  # Tidy, with "" for a row that lacks the column.
    dated: Collection[int] = ()  # Those whose type is a date.
    usable: Callable[[int], bool] = lambda position: True
    short_names: Sequence[str] = ()  # For nested fields, what a person would call them.


def with_implicit_columns(
    chosen: Mapping[str, int], available: FileColumns, schema: Schema, options: Options
) -> tuple[dict[str, int], Schema]:
    """Add roles to the `chosen` ones, and to a plain table's schema what its columns show."""
    names, short_names = available.names, available.short_names or available.names
    amounts = {chosen.get(role) for role in ("column", "counts", "sample_weight")}
    free = {i: name for i, name in enumerate(names) if i not in amounts and available.usable(i)}
    places = {name: i for i, name in reversed(list(enumerate(names)))}
    if schema.name is None:
        short = {name: short_names[i] for i, name in free.items()}
        failures = evident_failures(short, lambda name: available.first_cells(places[name]))
        statuses = [
            indicator.column
            for indicator in failures
            if indicator == http_failure(indicator.column)
        ]
        schema = _with_nginx_timer(schema, chosen["column"], available)._replace(
            failures=failures,
            non_requests={"upgraded": http_upgrade(statuses[0])} if statuses else {},
        )
    wanted = {indicator_role(column): column for column in schema.indicator_columns}
    wanted |= {role: name for role, name in schema.roles.items() if role not in options.named}
    own = {role: schema.own_name(name, places) for role, name in wanted.items()}
    found = {role: places[name] for role, name in own.items() if name in places}
    if options.wants_order and options.time is None:
        time = schema.own_name("time", places) if schema.name else ""
        if time and time in free.values() and time not in schema.values and "date" not in places:
            found["order"] = places[time]
        else:
            found |= order_columns(free, available.first_cells, options, available.dated)
    if options.attributes is True:
        taken = {chosen.get("time"), *map(found.get, ("counts", "order", "clock"))}
        found |= {f"attribute {short_names[i]}": i for i in free if i not in taken}
    return found | dict(chosen), schema


def _with_nginx_timer(schema: Schema, values: int, available: FileColumns) -> Schema:
    """Read nginx's variables as its own log has them, where JSON or a table keeps their names."""
    name = available.names[values]
    if not (timer := _NGINX_TIMER.fullmatch(name.rpartition(".")[2])):
        return schema
    cells = [cell for cell in available.first_cells(values) if not notation.is_missing(cell)]
    are_seconds = cells and all(_THREE_DECIMALS.fullmatch(c) or c.startswith("-") for c in cells)
    if are_seconds and (timer[1] or any("upstream_" in other for other in available.names)):
        schema = schema._replace(units={name: "s", **schema.units})
    return schema._replace(lists={name: "sum"}) if timer[1] else schema
