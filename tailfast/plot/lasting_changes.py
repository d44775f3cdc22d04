"""The picture of a `ChangeTable`: its quantile over time, with the level between the changes."""

from functools import partial

from tailfast._decisions.change_table import ChangeTable, account_of, on_scale
from tailfast._decisions.trace import Trace
from tailfast._results.figures import levels_in, quantile_name, with_unit
from tailfast._results.reported import report_of
from tailfast.plot.over_time import Change, Series, draw_over_time, shown_rows
from tailfast.plot.picture import Picture, shortened


def changes_pictures(table: ChangeTable, budget: float | None = None) -> list[Picture]:
    """Return a picture for each series that the table has kept."""
    account, found = account_of(table), []
    name = quantile_name(account.q)
    with levels_in(account.unit):
        label = with_unit(name, "{} ({})")
    for trace in account.traces:
        shown = shown_rows(trace.starts, trace.levels[0], trace.starts.size)
        starts, ends = (on_scale(own[shown], trace.scale) for own in (trace.starts, trace.ends))
        value, low, high = trace.levels[:, shown]
        axis = "time" if trace.scale else "run" if trace.runs else "row"
        draw = partial(
            draw_over_time,
            series=[Series("", starts, ends, value, low, high)],
            label=label,
            budget=budget,
            changes=_changes(table, trace),
            time_label=axis,
            run_names=trace.runs,
        )
        title = f"{name}{f' of {shortened(trace.name)}' * bool(account.groups)} over time"
        key = "The band is the 95% interval of each stretch, as if its values were independent."
        key += " A change lies within its shaded strip." * bool(trace.rows.size)
        found.append(Picture(title, report_of(table).headline, key, draw))
    return found


def _changes(table: ChangeTable, trace: Trace) -> list[Change]:
    place = "time" if trace.scale else "index"
    names = place, f"earliest_{place}", f"latest_{place}", "before", "after", "gradual"
    return list(map(Change._make, zip(*(table[name][trace.rows] for name in names), strict=True)))
