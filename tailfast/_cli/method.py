"""The flags that say which tail to measure and how."""

import argparse
import dataclasses
import math
import re
from decimal import Decimal
from typing import Any

from tailfast._analysis.fitting import Plan
from tailfast._analysis.registry import ESTIMATORS, METHODS
from tailfast._base.types import TAIL_NAMES
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._cli.reading import LastWins
from tailfast._cli.totals import add_totals_flags
from tailfast._rules.registry import RULES
from tailfast._summaries.outcomes import FAILURE_POLICIES, FailurePolicy


def add_tail_flags(group: Any) -> None:
    """Add the flags that choose the tail."""
    group.add_argument(
        "--tail", metavar="T", help=f"which tail: {', '.join(TAIL_NAMES)}; upper by default"
    )
    group.add_argument("--endpoint", metavar="X", type=float, help="the limit, for --tail endpoint")


def add_method_flags(parser: argparse.ArgumentParser, is_verdict: bool = False) -> None:
    """Add the flags that `plan_of` takes, and those that say what a sample is."""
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
    order = group.add_mutually_exclusive_group()
    order.add_argument(
        "--dependent",
        action="store_true",
        default=None if is_verdict else False,
        help="allow for bursts and drift over time" + ", as is the default" * is_verdict,
    )
    if is_verdict:
        order.add_argument(
            "--independent",
            dest="dependent",
            action="store_false",
            default=None,
            help="take the values of a run as independent",
        )
    add_failures_flag(group)
    add_runs_flags(parser)
    add_totals_flags(parser)


def add_failures_flag(group: Any) -> None:
    """Add the flag that says how failed requests count."""
    group.add_argument(
        "--failures",
        choices=FAILURE_POLICIES,
        help="count failed requests with their recorded time, not at all, or as over any level",
    )


def add_runs_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that tell runs apart."""
    add = parser.add_argument_group("repeats of one experiment").add_argument
    add("--runs", action="store_true", help="each file is one run; by default they are pooled")
    add("--run-column", metavar="C", action=LastWins, help="a column that names each row's run")


def plan_of(flags: argparse.Namespace, failures: FailurePolicy = "keep") -> Plan:
    """Check the flags, before any file is read. The command has its own default for `failures`."""
    method = flags.method or ("fit" if flags.k is None else "hill")
    is_weighted = flags.sample_weight is not None
    with checking_flags():
        plan = Plan.of(method, flags.k, flags.tail, flags.endpoint, "omit", is_weighted=is_weighted)
    if method != "fit":
        _check_other_method(flags, method, is_weighted)
    is_ordered = flags.dependent is not False and (flags.counts is None or bool(flags.dependent))
    return dataclasses.replace(plan, is_ordered=is_ordered, failures=flags.failures or failures)


def _check_other_method(flags: argparse.Namespace, method: str, is_weighted: bool) -> None:
    if (
        flags.runs
        or flags.run_column
        or any(len(getattr(flags, side, None) or ()) > 1 for side in ("before", "after"))
    ):
        raise UsageError("runs need --method fit")
    if flags.failures == "slow" and flags.command in ("fit", "plot"):
        raise UsageError("--failures slow needs --method fit")
    if not flags.dependent:
        return
    if is_weighted or flags.counts is not None:
        flag = "--sample-weight" if is_weighted else "--counts"
        raise UsageError(f"{method} needs rows in time order for --dependent, and {flag} has none")
    able = [name for name, known in METHODS.items() if known.allows_dependence]
    if method not in able:
        raise UsageError(f"--dependent works with the methods {', '.join(able)}")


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
