import csv
import io
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

NAMES = ["<b>|x</b>", "=SUM(A1)", "[a](http://b) *c* `d`", "@all #1 :100:", "a\x1b[2J]]>&amp;"]
MS = np.random.default_rng(0).lognormal(3, 0.5, 10_000).round(3)
COMMANDS = [
    "fit a.csv",
    "fit a.csv --by route",
    "check a.csv --quantile p99 --below 200",
    "check a.csv --quantile p99 --below 200 --by route",
    "compare a.csv a.csv",
    "compare a.csv a.csv --by route",
    "survey a.csv --k 300",
]


@pytest.fixture(autouse=True)
def _file(save):
    save("a.csv", ms=MS, route=np.resize(NAMES, MS.size), at=np.arange(MS.size))


@pytest.mark.parametrize("line", COMMANDS)
def test_every_command_writes_every_format(tailfast, line):
    def written(form):
        status, out, _ = tailfast(f"{line} --column ms --format {form}")
        assert status == 0
        return out

    assert json.loads(written("json"))
    header, *rows = csv.reader(io.StringIO(written("csv")))
    assert {len(row) for row in rows} == {len(header)}
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    suite = ElementTree.fromstring(written("junit")).find("testsuite")
    assert int(suite.get("tests")) == len(suite.findall("testcase")) > 0
    html = MarkdownIt().enable("table").render(written("markdown"))
    page = ElementTree.fromstring(f"<div>{html}</div>")
    assert not {node.tag for node in page.iter()} & {"a", "b", "em", "code"}
    assert "\x1b" not in written("text") + written("markdown")
    if "--by" in line:
        cells = {"".join(cell.itertext()).replace("\u2060", "") for cell in page.iter("td")}
        assert set(NAMES[:3]) <= cells


@pytest.mark.parametrize(
    ("below", "status", "tag"), [(200, 0, "system-out"), (64, 4, "skipped"), (30, 3, "failure")]
)
def test_junit_has_the_outcome_and_the_text_is_still_printed(tailfast, below, status, tag):
    found, out, _ = tailfast(f"check a.csv --column ms --quantile p99 --below {below} -o gate.xml")
    (case,) = ElementTree.parse("gate.xml").iter("testcase")
    assert (found, case[0].tag, "p99" in case.get("name"), "budget" in out) == (
        status,
        tag,
        True,
        True,
    )


def test_the_suffix_names_the_format_unless_a_flag_does(tailfast):
    tailfast("fit a.csv --column ms -o out.json")
    assert json.loads(Path("out.json").read_text())["n"] == MS.size
    tailfast("fit a.csv --column ms -o out.json --format markdown")
    assert Path("out.json").read_text().startswith("**")
    assert tailfast("fit a.csv --column ms -o out.docx")[0] == 2
    assert tailfast("fit a.csv --column ms -o a.csv")[0] == 2


@pytest.mark.parametrize("command", ["fit", "check --below 150"])
def test_a_long_table_starts_with_a_summary_and_the_worst_rows(tailfast, save, command):
    host = np.arange(100_000) % 200
    ms = np.random.default_rng(0).lognormal(3, 0.3, host.size) * np.where(host == 77, 9, 1)
    save("long.csv", ms=ms, host=host)
    line = f"{command} --quantile p99 long.csv --column ms --by host"
    lines = tailfast(line)[1].splitlines()
    assert "200" in lines[0]
    assert [own.split()[0] for own in lines[1:3]] == ["host", "77"]
    assert len(tailfast(f"{line} --csv")[1].splitlines()) == 201


def test_the_share_over_a_level_is_the_counted_one(tailfast):
    (over,) = json.loads(tailfast("fit a.csv --column ms --over 50 --json")[1])["over"]
    share = np.mean(MS > 50)
    error = np.sqrt(share / MS.size)
    assert over["share"] == pytest.approx(share, abs=error)
    assert np.diff(over["interval"])[0] == pytest.approx(2 * 1.96 * error, rel=0.3)
