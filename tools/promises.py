"""Describe all that users' programs can rely on, as a list of items under each subject."""

import argparse
import ast
import contextlib
import importlib
import inspect
import io
import json
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
from scipy import stats

import tailfast as tf
from tailfast import _cli as cli
from tailfast._analysis.registry import ESTIMATORS
from tailfast._rules.registry import RULES
from tools import public

Promises = dict[str, list[str]]
Found = Iterator[tuple[str, Iterable[str]]]

# Under a subject with this ending, a new item breaks callers. Under any other, a lost item does.
REQUIRES = " requires"
_SAMPLE = 1 + np.random.default_rng(0).pareto(1.5, 2000)
_COMMAND_LINES = [
    "fit x.csv --column x --quantile p99.9 --json",
    "fit x.csv --column x --quantile p99.9 --csv",
    "fit x.csv --column x --by host --json",
    "fit x.csv --column x --by host --time at --window 1000 --csv",
    "fit x.csv --column x --time at --worst-of 1000 --json",
    "check x.csv --column x --quantile p99 --below 1000 --json",
    "compare x.csv x.csv --column x --json",
    "survey x.csv --column x --k 200 --json",
]


def promises() -> Promises:
    """Describe the interface as it is now."""
    notes = [("note codes", note_codes())]
    parts = _names(), _methods_and_rules(), _flags(), notes, _json(), _command_output()
    return {subject: list(items) for part in parts for subject, items in part}


def _names() -> Found:
    yield "names", public.exported()
    for name, item in public.exported().items():
        if inspect.isroutine(item):
            yield from signature(name, item)
    for name, kind in public.classes().items():
        members, fields = dict(public.members(kind)), public.fields(kind)
        calls = [own + "()" * (not public.is_property(member)) for own, member in members.items()]
        builtins = [base for base in (tuple, dict) if issubclass(kind, base)]
        yield f"{name} is a", [base.__name__ for base in (*public.public_bases(kind), *builtins)]
        yield f"{name} has", [*fields, *calls]
        yield f"{name} order", _numbered(getattr(kind, "_fields", []))
        for field in fields:
            yield f"{name}.{field} values", _literals(public.hints(kind)[field])
        if public.is_built_by_users(kind):
            yield from signature(name, kind.__init__)
        for own, member in members.items():
            if not public.is_property(member):
                yield from signature(f"{name}.{own}", member)


def signature(name: str, function: Any, skip: int = 0) -> Found:
    """Describe how `function` can be called, leaving out its first `skip` parameters."""
    given = public.parameters(function)[skip:]
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    named = [p for p in given if p.kind not in stars]
    yield f"{name} takes", [stars.get(p.kind, p.name) for p in given if p.kind != p.POSITIONAL_ONLY]
    yield f"{name} order", _numbered(p.name for p in named if p.kind != p.KEYWORD_ONLY)
    yield f"{name}{REQUIRES}", [p.name for p in named if p.default is p.empty]
    yield f"{name} defaults", [f"{p.name}={p.default!r}" for p in named if p.default is not p.empty]
    hints = public.hints(function)
    yield f"{name} choices", [f"{p.name}={v}" for p in named for v in _literals(hints.get(p.name))]
    if not skip:  # With its bases, so that returning a subclass is an addition.
        kinds = [[kind, *public.public_bases(kind)] for kind in public.results_of(function)]
        yield f"{name} returns", dict.fromkeys(kind.__name__ for line in kinds for kind in line)


def _methods_and_rules() -> Found:
    yield "methods", ESTIMATORS
    yield "rules", RULES
    for name, rule in RULES.items():
        yield from signature(f"rule {name}", rule, skip=1)
        chosen = tf.select_k(_SAMPLE, name)
        yield f"rule {name} details", chosen.details
        yield f"rule {name} trace", chosen.trace


def _flags() -> Found:
    yield "commands", cli._COMMANDS
    yield "tailfast flags", re.findall(r"^  (?:-\w, )?(--[\w-]+)", _printed("--help"), re.MULTILINE)
    for command in cli._COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"tailfast._cli.commands.{command}").add_flags(parser)
        name = f"tailfast {command}"
        flags = {flag: action for action in parser._actions for flag in action.option_strings}
        places = [action for action in parser._actions if not action.option_strings]
        yield f"{name} order", _numbered(f"{a.metavar}{a.nargs or ''}" for a in places)
        yield f"{name} flags", [f + use for f, action in flags.items() for use in _uses(action)]
        needed = [(a.option_strings or [a.metavar])[-1] for a in parser._actions if a.required]
        yield f"{name}{REQUIRES}", needed
        yield f"{name} defaults", [f"{f}={a.default!r}" for f, a in flags.items() if a.nargs != 0]
        yield f"{name} choices", [f"{f}={v!r}" for f, a in flags.items() for v in a.choices or ()]


def _uses(action: argparse.Action) -> list[str]:
    is_repeated = isinstance(action, argparse._AppendAction)
    return [""] if action.nargs == 0 else [" V", *[" V..."] * is_repeated]


def note_codes() -> list[str]:
    """Read the source, because no one sample raises every note."""
    codes = set()
    for file in Path(tf.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and re.search(
                r"\b(Note|note|remark)$", ast.unparse(node.func)
            ):
                code = node.args[0]
                if isinstance(code, ast.Constant):
                    codes.add(code.value)
                else:  # Only Findings.remark and the rules of a fit may pass a code on.
                    is_relay = file.name == "findings.py" or ast.unparse(code) == "rule.code"
                    assert is_relay, f"write out the note's code in {file}"
    return sorted(codes)


def _json() -> Found:
    x, k = _SAMPLE, 200
    methods = {
        name: method(np.floor(x) if name == "ks-discrete" else x, **_given_k(method, k))
        for name, method in ESTIMATORS.items()
    }
    yield "method reported", [f"{name}={result.method}" for name, result in methods.items()]
    survey = tf.survey(x, k)
    examples = [
        *methods.values(),
        tf.hill_censored(x, k, censored=x > 100),
        tf.hill_corrected(x, k),
        tf.parametric_tail(x, stats.expon, k, fixed={"loc": 0}),
        tf.select_k(x, "hall-welsh"),
        tf.bootstrap(x, "hill", k=k, n_resamples=50, rng=0),
        tf.compare(x, x),
        tf.compare(x, x, by=[np.arange(x.size) % 2] * 2),
        tf.check(x, {0.99: 100}),
        tf.changes(x),
        tf.explain({"x": x, "host": np.arange(x.size) % 2}, column="x"),
        tf.fit_groups(x, by=np.arange(x.size) % 2),
        survey,
    ]
    for name, kind in public.classes().items():
        if hasattr(kind, "to_dict"):
            alike = [_keys(item.to_dict()) for item in examples if isinstance(item, kind)]
            assert alike, f"add an example of {name} here, so that its JSON keys are pinned"
            shared = [key for key in alike[0] if all(key in keys for keys in alike)]
            yield f"{name} JSON", shared
    yield "Survey JSON results", [*survey.results, *survey.errors]
    yield "Note JSON", _keys(tf.hill([1, 2, 2, 2, 2, 4, 8], k=5).to_dict()["notes"][0])


def _given_k(method: Any, k: int) -> dict[str, int]:
    return {"k": k} if "k" in inspect.signature(method).parameters else {}


def _command_output() -> Found:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = [f"{value},{'ab'[at % 2]},{at}" for at, value in enumerate(_SAMPLE)]
        Path("x.csv").write_text("\n".join(["x,host,at", *rows]))
        outputs = {line: _printed(line) for line in _COMMAND_LINES}
    for line, output in outputs.items():
        if line.endswith("--csv"):
            yield f"tailfast {line}", _numbered(output.splitlines()[0].split(","))
        else:
            content = json.loads(output)
            quantiles = [f"quantiles[].{key}" for q in content.get("quantiles", []) for key in q]
            yield f"tailfast {line}", [*_keys(content), *quantiles]


def _printed(line: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            status = cli.main(line.split())
        except SystemExit as end:
            status = end.code
    assert status == 0, f"tailfast {line} failed"
    return output.getvalue()


def _keys(content: dict[str, Any]) -> list[str]:
    return [key + {list: "[]", dict: "{}"}.get(type(value), "") for key, value in content.items()]


def _literals(hint: Any) -> list[str]:
    literals = [part for part in public.hint_parts(hint) if get_origin(part) is Literal]
    return [repr(value) for literal in literals for value in get_args(literal)]


def _numbered(items: Iterable[str]) -> list[str]:
    return [f"{place}={item}" for place, item in enumerate(items, 1)]
