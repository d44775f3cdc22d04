"""Write docs/reference.md from the signatures and docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tools import public

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
_INTRODUCTION = """\
<!-- `make interface` writes this page from the docstrings. -->
# Reference

Every public name, after `import tailfast as tf`. `help(tf.fit)` shows the same text with an
example. `tf.__version__` is the version, as a string.

The keywords `tail`, `endpoint`, `counts` and `nan_policy` are as for [`fit`](#tffit) wherever they
are not described; [Data and keywords](data.md) has more. A class without `tf.` is not exported,
but its members are public."""
# The heading for the functions of each layer.
_FUNCTIONS = {
    "_fit": "Estimators",
    "_methods": "Estimators",
    "_rules": "Choosing k",
    "_analysis": "Groups, comparisons and tests",
    "_diagnostics": "Groups, comparisons and tests",
    "_io": "Files and configuration",
    "_base": "Files and configuration",
    "plot": "Plots",
}
_SUMMARIES, _RESULTS, _OTHERS = "Summaries", "Results of estimators", "Other results"
_SHARED = re.compile(r"((tail|endpoint|counts|nan_policy)(, )?)+ : optional")


def page() -> str:
    """Return the whole page."""
    chapters = {title: [] for title in [*_FUNCTIONS.values(), _SUMMARIES, _RESULTS, _OTHERS]}
    for name, item in public.exported().items():
        if inspect.isroutine(item):
            chapters[_FUNCTIONS[item.__module__.split(".")[1]]].append(name)
    for kind in public.classes().values():
        is_result = issubclass(kind, public.classes()["Result"])
        title = _SUMMARIES if public.is_built_by_users(kind) else _RESULTS if is_result else _OTHERS
        chapters[title].append(_name(kind))
    items = public.classes() | public.exported()
    index, blocks = ["| Topic | Names |", "|---|---|"], []
    for title, names in chapters.items():
        names.sort(key=lambda name: (name not in ("tf.fit", "tf.Result"), name[:3] != "tf.", name))
        index.append(f"| {title} | {', '.join(map(_link, names))} |")
        blocks += [f"## {title}", *(block for name in names for block in _entry(name, items[name]))]
    return "\n\n".join([_INTRODUCTION, "\n".join(index), *blocks]) + "\n"


def _entry(name: str, item: Any) -> Iterator[str]:
    yield f"### {_heading(name)}"
    if not inspect.isclass(item) or public.is_built_by_users(item):
        call = textwrap.fill(
            _call(name, item), 96, subsequent_indent="    ", break_on_hyphens=False
        )
        yield f"```text\n{call}\n```"
    yield from _description(item)
    if not inspect.isclass(item):
        return
    if bases := public.public_bases(item):
        yield f"It has all that {_link(_name(bases[0]))} has."
    if fields := getattr(item, "_fields", None):
        yield f"It is a named tuple, `({', '.join(fields)})`."
    attributes = _entries(_sections(item)[1].get("Attributes", ""))
    described = {own for head, _ in attributes for own in re.split(", | : ", head)}
    members = [pair for pair in public.members(item) if pair[0] not in described]
    members.sort(key=lambda pair: not public.is_property(pair[1]))
    if lines := [_member(own, member) for own, member in members if own[0] != "_"]:
        yield "Members:"
        yield "\n".join(lines)


def _member(name: str, member: Any) -> str:
    title = name if public.is_property(member) else _call(name, member)
    if inspect.ismethod(member):  # A class method.
        title = f"{_name(member.__self__)}.{title}"
    blocks = list(_description(member, lists_have_titles=False))
    text = " ".join(block for block in blocks if not block.startswith("- "))
    lists = [textwrap.indent(block, "  ") for block in blocks if block.startswith("- ")]
    return "\n".join([f"- **`{title}`**: {text}", *lists])


def _description(item: Any, lists_have_titles: bool = True) -> Iterator[str]:
    """Turn a NumPy docstring into Markdown blocks, without its examples."""
    text, sections = _sections(item)
    yield from map(_prose, text.strip().split("\n\n"))
    for title in "Parameters", "Attributes":
        if entries := [
            entry for entry in _entries(sections.pop(title, "")) if not _is_shared(*entry)
        ]:
            if lists_have_titles and inspect.isclass(item):
                yield f"{title}:"
            yield "\n".join(f"- {_term(head)}: {body}" for head, body in entries)
    kinds = [] if public.is_property(item) else public.results_of(item)
    link = _link(_name(kinds[0])) if kinds else ""  # It is more exact than the docstring's type.
    for head, body in _entries(sections.pop("Returns", "")) or [("", "")] * bool(link):
        yield f"Returns {link or head}. {body}".strip()
    for verb in "Raises", "Warns":
        for head, body in _entries(sections.pop(verb, "")):
            yield f"{verb} `{head}` {body[0].lower()}{body[1:]}"
    yield from map(_prose, re.split(r"\.\. (?=\[)", sections.pop("References", ""))[1:])
    sections.pop("Examples", None)
    for section in sections.values():  # Such as Notes.
        yield from map(_prose, section.strip().split("\n\n"))


def _sections(item: Any) -> tuple[str, dict[str, str]]:
    text, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(item), flags=re.MULTILINE)
    return text, dict(zip(rest[::2], rest[1::2], strict=True))


def _is_shared(head: str, body: str) -> bool:
    """Whether the introduction says all that this entry does."""
    return bool(_SHARED.fullmatch(head)) and body == "As for `fit`."


def _entries(section: str) -> list[tuple[str, str]]:
    found = re.findall(r"^(\S.*)((?:\n+ +.*)*)", section, flags=re.MULTILINE)
    return [(head, _prose(body)) for head, body in found]


def _term(head: str) -> str:
    names, _, kind = head.partition(" : ")
    kind = kind.removesuffix("optional").removesuffix(", ")
    kind = re.sub(r'"[^"]*"', r"`\g<0>`", kind).replace("{", "").replace("}", "")
    return ", ".join(f"`{name}`" for name in names.split(", ")) + (f" ({kind})" if kind else "")


def _prose(text: str) -> str:
    text = " ".join(text.split()).replace("``", "`")
    text = re.sub(r"\bdocs/([\w-]+\.md)", r"[docs/\1](\1)", text)
    return re.sub(r"(\[\d+\])_", r"\1", text)


def _call(name: str, function: Any) -> str:
    bare = [p.replace(annotation=p.empty) for p in public.parameters(function)]
    return f"{name}{inspect.Signature(bare)}".replace("'", '"')


def _name(kind: type) -> str:
    return f"tf.{kind.__name__}" if f"tf.{kind.__name__}" in public.exported() else kind.__name__


def _heading(name: str) -> str:
    """Keep the anchors of `tf.path` and `tf.Path` apart."""
    return f"class {name}" if name.removeprefix("tf.") in public.classes() else name


def _link(name: str) -> str:
    anchor = _heading(name).replace(".", "").replace(" ", "-").lower()
    return f"[`{name.removeprefix('tf.')}`](#{anchor})"
