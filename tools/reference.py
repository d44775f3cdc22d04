"""Write docs/reference.md from the signatures, and the docstrings as griffe reads them."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import griffe

from tools import public

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
_INTRODUCTION = """\
<!-- `make interface` writes this page from the docstrings. -->
# Reference

Every public name, after `import tailfast as tf`. `help(tf.fit)` shows the same text with an
example. `tf.__version__` is the version, as a string. [Arrays and frames](data.md) has more on
`tail`, `endpoint`, `counts` and `nan_policy`."""


def page() -> str:
    """Return the whole page."""
    chapters = {"Functions": [], "Plots": [], "Summaries": [], "Results": []}
    for name, item in public.exported().items():
        if inspect.isclass(item):
            chapters["Summaries" if public.is_built_by_users(item) else "Results"].append(name)
        elif inspect.isroutine(item):
            chapters["Plots" if name.startswith("tf.plot.") else "Functions"].append(name)
    index, blocks = ["| Topic | Names |", "|---|---|"], []
    for title, names in chapters.items():
        index.append(f"| {title} | {', '.join(map(_link, names))} |")
        blocks += [f"## {title}", *(block for name in names for block in _entry(name))]
    text = "\n\n".join([_INTRODUCTION, "\n".join(index), *blocks]) + "\n"
    text = re.sub(r"(?<!`)``(?!`)", "`", text)
    return re.sub(r"(\[\d+\])_", r"\1", text.replace("\n.. [", "\n- ["))  # Citations.


def _entry(name: str) -> Iterator[str]:
    item = public.exported()[name]
    yield f"### {_heading(name)}"
    if not inspect.isclass(item) or public.is_built_by_users(item):
        yield f"```text\n{textwrap.fill(_call(name, item), 96, subsequent_indent='    ')}\n```"
    yield from _description(item)
    if not inspect.isclass(item):
        return
    if bases := public.public_bases(item):
        yield f"It has all that {_link(f'tf.{bases[0].__name__}')} has."
    if fields := getattr(item, "_fields", None):
        yield f"It is a named tuple, `({', '.join(fields)})`."
    for own, member in public.members(item):
        if own[0] != "_":
            title = own if public.is_property(member) else _call(own, member)
            owner = f"{name}." * inspect.ismethod(member)  # A class method.
            yield f"**`{owner}{title}`**: " + "\n\n".join(_description(member))


def _description(item: Any) -> Iterator[str]:
    for section in griffe.Docstring(inspect.getdoc(item)).parse("numpy", warnings=False):
        kind, content = section.kind.value, section.value
        if kind == "text":
            yield content
        elif kind == "admonition":  # Notes and references.
            yield content.description
        elif kind in ("parameters", "attributes"):
            alike = groupby(content, lambda entry: (entry.annotation, entry.description))
            yield "\n".join(_term(", ".join(e.name for e in each), *said) for said, each in alike)
        elif kind != "examples":
            links = [_link(f"tf.{found.__name__}") for found in public.results_of(item)]
            for entry in content:
                what = links[0] if links and kind == "returns" else f"`{entry.annotation}`"
                yield f"{kind.title()} {what}. {entry.description}".strip()


def _term(names: str, kind: str | None, description: str) -> str:
    shown = f" ({kind})" if kind and kind != "optional" else ""
    return f"- `{names}`{shown}: {' '.join(description.split())}"


def _call(name: str, function: Any) -> str:
    bare = [p.replace(annotation=p.empty) for p in public.parameters(function)]
    return f"{name}{inspect.Signature(bare)}".replace("'", '"')


def _heading(name: str) -> str:
    """Keep the anchors of `tf.path` and `tf.Path` apart."""
    return f"class {name}" if inspect.isclass(public.exported()[name]) else name


def _link(name: str) -> str:
    anchor = _heading(name).replace(".", "").replace(" ", "-").lower()
    return f"[`{name.removeprefix('tf.')}`](#{anchor})"
