"""The examples in the manual run, its links lead somewhere, and the reference is current."""

import doctest
import re

import pytest

from tests.support import ROOT
from tools import public, reference


def test_the_streams_page():
    outcome = doctest.testfile(str(ROOT / "docs" / "streams.md"), module_relative=False)
    assert outcome.attempted > 30
    assert outcome.failed == 0


def test_the_prometheus_page():
    outcome = doctest.testfile(str(ROOT / "docs" / "prometheus.md"), module_relative=False)
    assert outcome.attempted > 10
    assert outcome.failed == 0


@pytest.mark.parametrize("page", ["README.md", "docs/answers.md"])
def test_python_blocks(page, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    exec("\n".join(blocks), {})
    assert "95% interval" in capsys.readouterr().out


def test_the_reference_is_current():
    written = reference.PAGE.read_text(encoding="utf-8")
    assert written.splitlines() == reference.page().splitlines(), "run `make interface`"


def test_the_reference_names_every_public_name_and_field():
    page = reference.PAGE.read_text(encoding="utf-8")
    assert [name for name in public.exported() if name not in page] == []
    for name, kind in public.classes().items():
        entry = re.search(rf"### class (tf\.)?{name}\n(.*?)(\n#|$)", page, re.DOTALL)[2]
        words = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", entry))))
        members = [own for own, _ in public.members(kind) if own[0] != "_"]
        assert {*public.fields(kind), *members} <= words, name


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-").lower() for text in headings]
            assert anchors.count(anchor) == 1, f"{file}#{anchor}"
