"""Read the files of `check`, or the "before" and "after" files of `compare`."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tailfast._analysis.fitting import Plan
from tailfast._cli.account import in_unit
from tailfast._cli.failures import UsageError, keywords_are_flags
from tailfast._cli.feeding import Feed
from tailfast._cli.grouping import Parted, wants_table
from tailfast._cli.whole import Whole, read_into
from tailfast._data.sample import EmptySampleError
from tailfast._decisions.collect import Collected, whole

if TYPE_CHECKING:
    from tailfast._io.findings import Findings


def read_sides(
    files: Sequence[str],
    flags: argparse.Namespace,
    plan: Plan,
    are_runs: bool,
    taken: Sequence[str] = (),
) -> tuple[list[Collected], "Findings"]:
    """Return one side or, with `--split`, two. No key may have one of the `taken` names."""
    if flags.time is not None and flags.window is None and not plan.is_ordered:
        raise UsageError("--time gives the order, which --independent and --counts do not use")
    split = getattr(flags, "split", None)
    places = range(1 if split is None else 2)
    feed = Feed(flags, plan.is_ordered, are_runs, keeps_empty=True)

    sinks: list[Parted | Whole]
    if wants_table(flags):
        sinks = [Parted(plan, flags, taken) for _ in places]
        findings = feed.read(files, *sinks)
    else:
        sinks = [*(wholes := [Whole(plan, flags) for _ in places])]
        findings = read_into(wholes, files, feed)
    sides = []
    for place, sink in enumerate(sinks):
        try:
            with keywords_are_flags(), in_unit(findings, flags):
                side = sink.collected() if isinstance(sink, Parted) else whole(sink.runs())
            if not side.side.samples.failures.total.any():
                raise EmptySampleError
        except EmptySampleError:
            if split is None:
                raise
            raise ValueError(f"{('every', 'no')[place]} row with a value has {split!r}") from None
        sides.append(side._replace(unit=findings.unit, notes=findings.notes))
    return sides, findings
