"""The columns that are read without being named, for the tool or their content explains them."""

from collections.abc import Callable, Collection, Mapping, Sequence

from tailfast._io.options import Options
from tailfast._io.order import order_columns
from tailfast._io.tools.schema import Schema


def unasked_columns(
    names: Sequence[str],
    chosen: Mapping[str, int],
    first_cells: Callable[[int], Sequence[str]],
    schema: Schema,
    options: Options,
    dated: Collection[int] = (),
    usable: Callable[[int], bool] = lambda position: True,
) -> dict[str, int]:
    """Return the position of each role that is filled besides the `chosen` ones.

    `first_cells` gives some tidy cells of a column, and `dated` lists those whose type is a date.
    Only `usable` columns are taken: none of these roles may make a file unreadable.
    """
    amounts = {chosen.get(role) for role in ("column", "counts", "sample_weight")}
    free = {i: name for i, name in enumerate(names) if i not in amounts and usable(i)}
    places = {name: i for i, name in free.items()}
    found = {}
    if options.wants_order and options.time is None:
        time = schema.own_name("time", names) if schema.name else None
        if time in places and time not in schema.values and "date" not in places:
            found["order"] = places[time]
        else:
            found |= order_columns(free, first_cells, options, dated)
    return found
