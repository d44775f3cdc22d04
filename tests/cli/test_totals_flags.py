"""What `--degrees` and `--per` make of files."""

import argparse
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from tailfast._cli.account import account_row
from tailfast._cli.failures import UsageError
from tailfast._cli.reading import add_reading_flags
from tailfast._cli.totals import add_totals_flags, read_totals
from tests.networks import EDGES, MULTIGRAPH, degrees_in

PACKETS = pd.DataFrame(
    {
        "ip.src": [f"10.0.0.{a}" for a, _ in EDGES],
        "ip.dst": [f"10.0.1.{b}" for _, b in EDGES],
        "frame.len": np.random.default_rng(0).integers(40, 1500, len(EDGES)),
    }
)
FLOWS = PACKETS.groupby(["ip.src", "ip.dst"])
SOURCES = sorted(Counter(PACKETS["ip.src"]).values(), reverse=True)


@pytest.fixture
def read(tmp_path):
    def run(content, line):
        parser = argparse.ArgumentParser()
        add_totals_flags(parser)
        add_reading_flags(parser)
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        found = read_totals([str(tmp_path / "file")], parser.parse_args(line.split()))
        return found and (found[0].tolist(), account_row(found[1]).text)

    return run


def test_without_the_flags_nothing_is_read(read):
    assert read(b"\xff", "--column ms") is None


def test_degrees(read):
    found = read("# packets\n" + PACKETS.to_csv(), "--degrees out")
    assert found[0] == [*SOURCES, *[0] * PACKETS["ip.dst"].nunique()]
    assert found[1] == "a list of edges; edges used: 400; left out: 1 of comments"
    text = "".join(f"{a}:{b}\n" for a, b in EDGES)
    assert read(text, "--degrees all --delimiter :")[0] == degrees_in(MULTIGRAPH)


def test_the_bytes_of_each_flow(read):
    found = read(PACKETS.to_csv(index=False), "--per ip.src --per ip.dst --column frame.len")
    assert found[0] == sorted(FLOWS["frame.len"].sum(), reverse=True)
    assert found[1] == "column frame.len of tshark's fields, in bytes; rows used: 400"


KEYS = PACKETS[["ip.src", "ip.dst"]]
WORDS = KEYS.map(lambda ip: "".join(chr(97 + int(c)) for c in ip if c != "."))
LOG = '{} - - [03/Mar/2025:10:00:00 +0000] "GET / HTTP/1.1" 200 - "-" "shop"\n'


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (PACKETS.to_csv(index=False), "--per ip.src"),
        (KEYS.to_csv(index=False), "--per ip.src"),
        (KEYS.to_csv(index=False, sep="\t", header=False), "--per 1"),
        (KEYS.to_csv(index=False, sep=" "), "--per ip.src --delimiter space"),
        (KEYS["ip.src"].to_csv(index=False), "--per ip.src"),
        (WORDS.to_csv(index=False), "--per ip.src"),
        (WORDS.to_csv(index=False, header=False), "--per 1 --no-header"),
        ("".join(f"{a},{b}\n" for a, b in EDGES), "--per 1"),
        (KEYS.to_parquet(), "--per ip.src"),
        (WORDS.set_axis(["who", "to"], axis=1).to_json(orient="records", lines=True), "--per who"),
        (json.dumps([{"http": {"client": ip}} for ip in KEYS["ip.src"]]), "--per http.client"),
        ("".join(map(LOG.format, KEYS["ip.src"])), "--per client"),
        ("".join(f"level=info peer={ip} ok\n" for ip in KEYS["ip.src"]), "--per peer"),
        ("".join(f"hello from {ip}\n" for ip in KEYS["ip.src"]), r"--per a --pattern m.(?P<a>\S+)"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_rows_are_counted_in_a_file_without_numbers(content, flags, read):
    found, account = read(content, flags)
    assert found == SOURCES
    assert "rows used: 400" in account
    assert "column" not in account


def test_rows_are_filtered_and_repeated_as_in_any_table(read):
    table = "host,status,seen\na,200,2\na,500,1\nb,200,5\na,200,4\n"
    assert read(table, "--per host --where status=200")[0] == [2, 1]
    assert read(table, "--per host --where host!=b")[0] == [3]
    assert read(table, "--per host --counts seen")[0] == [7, 5]
    assert read(table, "--per host --column status --counts seen")[0] == [1700, 1000]


def test_rows_with_no_key_are_left_out_and_counted(read):
    found = read("src,port,bytes\na,,1\n,,2\n,,4\na,,8\n,80,16\n", "--per src --per port")
    assert found == ([2, 1], "values; rows used: 3; left out: 2 with no value")
    with pytest.raises(ValueError, match="empty"):
        read("src,bytes\n,1\n,2\n", "--per src --column bytes")


@pytest.mark.parametrize(
    "flags",
    [
        "--degrees all --per a",
        "--degrees in --column a",
        "--degrees in --where a=1",
        "--per a --sample-weight b",
        "--per a --unit ms",
    ],
)
def test_flags_that_would_be_ignored_are_refused(flags, read):
    with pytest.raises(UsageError, match="does not go with"):
        read("a,b\n1,2\n", flags)


@pytest.mark.parametrize("line", ["--degrees all", "--per ip.src"])
def test_a_terminal_shows_the_progress(read, line, monkeypatch):
    steps = []
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("rich.progress.Progress.advance", lambda _, task, size: steps.append(size))
    read(text := KEYS.to_csv(index=False), line)
    assert sum(steps) == len(text)
