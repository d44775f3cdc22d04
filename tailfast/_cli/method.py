"""The flags that say which tail to measure and how, and the estimate that they ask for."""

import argparse
import dataclasses
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from tailfast._analysis.fitting import Plan
from tailfast._analysis.registry import ESTIMATORS, METHODS
from tailfast._base.types import TAIL_NAMES, Data
from tailfast._cli.account import in_unit
from tailfast._cli.clock import Clock
from tailfast._cli.failures import UsageError, checking_flags, keywords_are_flags
from tailfast._cli.reading import all_notes, open_reader
from tailfast._results.result import Result
from tailfast._rules.registry import RULES

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

_SPARE = 1 << 14  # Values kept beyond a fixed k, for methods that take in the threshold's ties.


class Estimate(NamedTuple):
    """A result, with as much of its sample as was kept, and what reading found."""

    result: Result
    sample: Data
    findings: "Findings"


def add_tail_flags(group: Any) -> None:
    """Add the flags that choose the tail."""
    group.add_argument(
        "--tail", metavar="T", help=f"which tail: {', '.join(TAIL_NAMES)}; upper by default"
    )
    group.add_argument("--endpoint", metavar="X", type=float, help="the limit, for --tail endpoint")


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `plan_of` and `estimate` take."""
    group = parser.add_argument_group("how to fit")
    group.add_argument(
        "--method",
        metavar="M",
        help=f"by default fit, or hill with --k; one of {', '.join(ESTIMATORS)}",
    )
    group.add_argument(
        "--k",
        metavar="K",
        type=count_or_rule,
        help=f"how many top values to use, or a rule that chooses: {', '.join(RULES)}",
    )
    add_tail_flags(group)
    group.add_argument(
        "--dependent",
        action="store_true",
        help="the rows are in time order: widen the intervals for bursts of large values",
    )


def plan_of(flags: argparse.Namespace) -> Plan:
    """Check the flags, before any file is read."""
    method = flags.method or ("fit" if flags.k is None else "hill")
    with checking_flags():
        plan = Plan.of(
            method, flags.k, flags.tail, flags.endpoint, is_weighted=flags.sample_weight is not None
        )
    if flags.dependent:
        if plan.is_weighted:
            raise UsageError(
                "--dependent needs rows in time order, which --sample-weight does not keep; "
                "in Python, tailfast.fit takes both"
            )
        if flags.counts is not None:
            raise UsageError("--dependent needs rows in time order, which --counts does not give")
        able = [name for name, known in METHODS.items() if known.allows_dependence]
        if method not in able:
            raise UsageError(f"--dependent works with the methods {', '.join(able)}")
    return plan


def estimate(
    files: Sequence[str], flags: argparse.Namespace, clock: Clock | None = None
) -> Estimate:
    """Fit `files` as one sample, in bounded memory unless the method needs every value.

    A `clock` sees the rows' times, and puts the rows in order for `--dependent`.
    """
    plan = plan_of(flags)
    # A stored sketch has its own tail, so the plan's default must not stand in for None.
    keywords = {"tail": flags.tail, "endpoint": flags.endpoint}
    time, watch = (None, None) if clock is None else (clock.column, clock.watch)
    with open_reader(files, flags, (), time, watch) as reader:
        needs_all = flags.dependent or METHODS[plan.method].needs_every_value
        if isinstance(plan.k, int) and not needs_all:
            sample = reader.sample_or_summary(plan.k + _SPARE, **keywords)
        elif plan.method == "fit" and not needs_all:
            sample = reader.sample_or_summary(None, **keywords)
        else:
            sample = reader.sample(**keywords)
    if plan.k is not None:
        keywords["k"] = plan.k
    if flags.dependent:
        keywords["dependent"] = True
        sample = sample if clock is None else clock.in_order(sample)
    with keywords_are_flags(), in_unit(reader.findings, flags):
        result = ESTIMATORS[plan.method](sample, **keywords)
    result = dataclasses.replace(result, notes=all_notes(result.notes, reader, flags))
    return Estimate(result, sample, reader.findings)


def probability(text: str) -> float:
    """Read a flag such as 0.999, p99.9, p999 or 99.9%."""
    text = re.sub(r"^([pP]99)(?=\d+$)", r"\1.", text)
    digits = text.lower().removeprefix("p").removesuffix("%")
    try:
        value = float(Decimal(digits) / (1 if len(digits) == len(text) else 100))
    except ArithmeticError:
        value = math.nan
    if not 0 < value < 1:
        raise argparse.ArgumentTypeError(f"expected a share such as 0.999 or 99.9%, not {text!r}")
    return value


def count_or_rule(text: str) -> int | str:
    """Read `--k`."""
    try:
        number = float(text)
    except ValueError:
        return text
    if not number.is_integer():
        raise argparse.ArgumentTypeError(f"expected a whole number or a rule, not {text!r}")
    return int(number)
