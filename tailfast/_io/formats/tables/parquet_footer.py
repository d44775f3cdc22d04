"""Use a Parquet file's metadata: to skip row groups, and to find columns of durations."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from tailfast._io.arrow.cells import is_text
from tailfast._io.conditions import Condition
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.numbers import Numbers
from tailfast._io.rows.filters import Filter

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_DAY_TIME_INTERVALS = tuple(f"interval {unit}" for unit in ("day", "hour", "minute", "second"))


def spark_intervals(schema: Any) -> set[str]:
    """Name the columns of durations, which Spark stores as plain numbers of microseconds."""
    try:
        return set(_intervals(json.loads((schema.metadata or {}).get(_SPARK_SCHEMA, "{}")), ""))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise ValueError("the schema that Spark stored in the file is damaged") from None


def packed_intervals(schema: Any) -> set[str]:
    """Name the columns that have Parquet's own type for intervals, as DuckDB writes them."""
    columns = map(schema.column, range(len(schema)))
    return {c.path for c in columns if c.converted_type == "INTERVAL" and c.length == 12}


def _intervals(struct: Any, prefix: str) -> Iterator[str]:
    for field in struct.get("fields", ()):
        if isinstance(kind := field["type"], dict):
            yield from _intervals(kind, f"{prefix}{field['name']}.")
        elif kind.startswith(_DAY_TIME_INTERVALS):
            yield prefix + field["name"]


def is_ruled_out(group: Any, field: Any, condition: Condition, options: Options) -> bool:
    """Whether the least and greatest cell of a row group show that no row passes `condition`."""
    columns = map(group.column, range(group.num_columns))
    known = next((one.statistics for one in columns if one.path_in_schema == field.name), None)
    if known is None or not known.has_min_max:
        return False
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    has_order = pa.types.is_timestamp(kind) or (is_number and notation.is_number(condition.value))
    has_one_cell = known.has_null_count and not known.null_count and not pa.types.is_floating(kind)

    def an_end_passes(operator: str) -> bool:
        numbers = Numbers(field.name, options, Findings())
        test = Filter(condition._replace(operator=operator), numbers, options)
        return bool(test.passes(_ends(known, kind), str).any())

    try:
        if has_order and condition.is_ordering:
            return not an_end_passes(condition.operator)
        if has_order and condition.operator == "=":
            return not (an_end_passes("<=") and an_end_passes(">="))
        # Text is trimmed before it is compared, so its order here says nothing.
        is_plain = is_number or is_text(kind)
        if is_plain and has_one_cell and known.min_raw == known.max_raw:
            return not an_end_passes(condition.operator)
    except (ValueError, TypeError, OverflowError):
        pass  # Reading the rows will say what is wrong, and where.
    return False


def _ends(known: Any, kind: Any) -> Any:
    """Return the least and the greatest cell. Python's own dates would round times."""
    if not pa.types.is_timestamp(kind):
        return pa.array([known.min, known.max], kind)
    unit = notation.UNITS.get(json.loads(known.logical_type.to_json()).get("timeUnit"), "")
    return pa.array([known.min_raw, known.max_raw], pa.timestamp(unit, kind.tz))
