"""Every output says what was read."""

import json
import re
from pathlib import Path

import pytest

from tests.support import pareto

ROWS = "".join(f"{i % 2},{x:.4f},{i}\n" for i, x in enumerate(pareto(1000)))
ACCOUNT = (
    "column rtt_ms, in ms; rows used: 1,000; left out: 1 with no value, 2 by --where, 1 of comments"
)
READ = {"column": "rtt_ms", "metric": None, "unit": "ms", "rows_used": 1000}
READ["rows_left_out"] = {"missing": 1, "where": 2, "comment": 1}


@pytest.fixture
def run(tailfast):
    Path("x").write_text(f"# run 7\nrack,rtt_ms,id\n{ROWS}0,,0\n2,1.5,0\n2,1.5,0\n")
    return lambda line: tailfast(f"{line} --column rtt_ms --where rack<2")


@pytest.mark.parametrize(
    "line", ["fit x", "compare x x", "survey x --k 99", "check x --quantile p99 --below 1s"]
)
def test_reports_and_their_json(run, line):
    report = " ".join(run(line)[1].split())
    assert ACCOUNT in report
    assert re.search(r"\d ms", report)
    read = json.loads(run(f"{line} --json")[1])["read"]
    assert read == ({"a": READ, "b": READ} if "compare" in line else READ)


def test_a_table_keeps_its_shape(run):
    header, *_ = (text := run("fit x --by rack --quantile p99")[1]).splitlines()
    assert ACCOUNT in " ".join(text.split())
    assert re.findall(r"(\S+) \(ms\)", header) == ["p50", "p90", "p99", "max"]
    for form in "--by rack --json", "--by rack --csv", "--csv":
        _, out, err = run(f"fit x {form}")
        assert ("rtt_ms" in out, f"tailfast: read {ACCOUNT}\n" in err) == (False, True)
    assert ACCOUNT in run("sketch x -o x.sketch")[2]


@pytest.mark.parametrize("command", ["plot", "survey"])
def test_pictures(run, command):
    run(f"{command} x --k 99 -o out.svg")
    assert "column rtt_ms, in ms; rows used: 1,000" in Path("out.svg").read_text()


def test_a_rate_has_no_unit_of_level(run):
    assert re.search(
        r"rate of [\d.]+ a second", " ".join(run("fit x --time id --worst-of 1h")[1].split())
    )


def test_a_repeated_column_is_noted(run):
    found = json.loads(run("fit x --json --column id")[1])
    assert found["read"]["column"] == "rtt_ms"
    assert "'id' was not read" in json.dumps(found["notes"])


def test_failures_and_how_they_were_told(tailfast):
    rows = "".join(f"{x:.4f},{(200, 200, 429, 503)[i % 4]}\n" for i, x in enumerate(pareto(1000)))
    Path("x").write_text(f"ms,status\n{rows},504\n")
    line = "fit x --column ms --failed-where status=429"
    signs = ["status is 5xx, 499 or no answer", "status=429"]
    said = f"failed: 500, failed with no value: 1 ({'; '.join(signs)})"
    assert said in " ".join(tailfast(line)[1].split())
    read = json.loads(tailfast(f"{line} --json")[1])["read"]
    assert (read["failed"], read["lost"], read["failed_by"]) == (500, 1, signs)
