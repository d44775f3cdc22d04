"""The examples in the manual run, its links lead somewhere, and the reference is current."""

import gzip
import re

import matplotlib.pyplot as plt
import pytest

from examples import make_access_log
from tests.manual.pages import LANGUAGES, PAGES, Session, blocks_of, is_shown_by
from tests.support import ROOT
from tools import public, reference

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = Session(page)
    try:
        for block in blocks_of(page):
            session.run(block)
    finally:
        plt.close("all")


@each_page
def test_no_example_hides_from_the_tests(page):
    text = page.read_text(encoding="utf-8")
    not_code = {"text", "json", "nginx"}
    not_code |= {"cython", "c"} if page.name == "compiled.md" else set()  # test_capi.py runs them.
    assert {*re.findall(r"^ *```(\w+)", text, re.MULTILINE)} <= {*LANGUAGES, *not_code}
    assert not re.findall(r"^ +```\w+", text, re.MULTILINE)


def test_an_output_may_differ_only_in_its_last_digits_and_where_it_is_cut():
    assert is_shown_by("p99  1,200.5 ms\n...\nend", "p99 1,200.6 ms\nmore\nend")
    assert not is_shown_by("p99 1,200.5 ms", "p99 1,300.5 ms")
    assert not is_shown_by("holds", "fails")
    assert not is_shown_by("holds", "holds\nnote")


def test_the_sample_log_is_what_its_script_writes():
    shipped = gzip.decompress((ROOT / "examples" / "access.log.gz").read_bytes()).decode()
    assert shipped == "".join(make_access_log.lines())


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


@each_page
def test_links(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-").lower() for text in headings]
            assert anchors.count(anchor) == 1, f"{file}#{anchor}"
