"""Logs of no known tool: their keys, a pattern, and conditions on their lines."""

import pytest

import tailfast as tf
from tailfast._io.conditions import Condition

LOGFMT = (
    'level=info msg="done, took=99s" path=/a took=12ms\n'
    "# took=98s\n"
    'level=warn msg="cache is cold"\n'
    "level=info took=1.5s path=/b retook=97s url=/c?took=96s\n"
)
PROSE = "09:00:01 INFO Completed 200 OK in 12ms\n09:00:02 DEBUG cache holds 7 keys\n"
PROSE += "09:00:03 INFO Completed 404 Not Found in 30ms\n"


def where(*conditions):
    return tuple(map(Condition.parse, conditions))


def test_a_key_is_a_column_but_not_within_a_message_or_a_comment(reader):
    read = reader(LOGFMT, column="took", by="path")
    (batch,) = read
    assert (batch.values.tolist(), batch.keys.to_pylist()) == ([0.012, 1.5], ["/a", "/b"])
    assert (read.findings.unit, read.findings.left_out) == ("s", {"comment": 1, "unmatched": 1})


@pytest.mark.parametrize(
    "line",
    [
        "a=1 took={}",
        'a=1 took="{}" b=2',
        "Done(a=1, took={}, b=2)",
        "INFO [a=1][took={}]",
        "a=1|took={}|b=2",
        "a=1;took={};b=2",
        "LOG:  took: {}  statement: select 1",
        "host:a\ttook:{}\tsize:3",
        '09:00 web-1 | {{"a":"b","took":{},"c":3}}',
    ],
)
@pytest.mark.parametrize("unit", ["", "ms", " ms"])
def test_the_ways_to_write_a_field(values, line, unit):
    log = "".join(line.format(f"{x}{unit}") + "\n" for x in (12.5, 7, 0.25))
    assert values(log, column="took", unit="us") == [
        x * (1000 if unit else 1) for x in (12.5, 7, 0.25)
    ]


def test_a_key_that_first_appears_late(values, small_chunks):
    assert values("a=1 b=2\n" * 1000 + "a=1 took=5\n", column="took") == [5]
    with pytest.raises(ValueError, match="no line has the field 'tok'"):
        values("a=1 b=2\n" * 1000 + "a=1 took=5\n", column="tok")


def test_a_table_whose_cells_hold_keys_stays_a_table(values):
    assert values("query,ms\nid=1 ms=9,5\nid=2 ms=9,6\n", column="ms") == [5, 6]
    assert values("user=a,5\nuser=b,6\n") == values("user=a 5\nuser=b 6\n") == [5, 6]
    assert values("id=1,5\nid=2,6\n", column="2") == [5, 6]


def test_the_groups_of_a_pattern(reader, values):
    assert values(PROSE, pattern=r" in (\S+)") == [0.012, 0.03]
    assert values(PROSE, pattern=r"[(]?(?:OK|Found) in (\d+)ms") == [12, 30]
    read = reader(PROSE, pattern=r"d (?P<status>\d+) .* in (?P<took_ms>\d+)", by="status")
    (batch,) = read
    assert (batch.values.tolist(), batch.keys.to_pylist()) == ([12, 30], ["200", "404"])
    assert (read.findings.unit, read.findings.left_out) == ("ms", {"unmatched": 1})


def test_a_pattern_may_only_choose_lines_or_look_in_comments(values):
    assert values(LOGFMT, pattern="path=/b", column="took") == [1.5]
    assert values("# Query_time: 0.5\nselect 1;\n", pattern=r"Query_time: (\S+)") == [0.5]


def test_a_pattern_that_would_hang_a_backtracking_engine(values):
    assert values("a" * 5000 + "\naab 3\n", pattern=r"^(?:a+)+b (\d)") == [3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"pick the values as in pattern="),
        ({"pattern": r"(?<=in )(\d+)"}, "no look-around"),
        ({"pattern": r"in (\d+"}, "not valid"),
        ({"pattern": r"(?P<a>\d+) (?P<a>\d+)"}, "one name"),
        ({"pattern": r"took (\d+)"}, "no line matches the pattern"),
        ({"pattern": r"(?P<status>\d+) OK in (?P<took>\d+)"}, "groups are: status, took"),
        ({"pattern": r"(\w+) in"}, "line 1: 'OK' in column '1' is not a number"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(ValueError, match=message):
        values(PROSE, **options)


@pytest.mark.parametrize(
    "content",
    [
        "status,ms\n200,5\n500,6\n200,700\n,8\n",
        "status=200 ms=5\nstatus=500 ms=6\nms=700 status=200\nms=8\n",
    ],
    ids=["table", "log"],
)
def test_conditions(reader, values, content):
    assert values(content, column="ms", where=where("status=200")) == [5, 700]
    assert values(content, column="ms", where=where("status!=200")) == [6, 8]
    assert values(content, column="ms", where=where("ms>=0.5s")) == [700]
    read = reader(content, column="ms", where=where("status<400", "ms<=5"))
    assert (read.sample().tolist(), read.findings.left_out) == ([5], {"where": 3})


def test_a_line_that_is_still_being_written(reader):
    read = reader("a=1 took=12ms\na=2 took=30ms\na=3 took=4", column="took")
    assert (read.sample().tolist(), read.findings.left_out) == ([0.012, 0.03], {"unfinished": 1})


def test_python_takes_the_same_and_warns_of_lines_left_out(save):
    with pytest.warns(UserWarning, match="do not match were left out: 1"):
        x = tf.read(save(LOGFMT), pattern=r" took=(?P<t>\d\S+)( |$)", column="t", where=["path=/b"])
    assert x.tolist() == [1.5]
