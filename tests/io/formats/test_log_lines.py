"""Logs of no known tool: their keys, a pattern, and conditions on their lines."""

import gzip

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
    assert (batch.values.tolist(), batch.keys[0].to_pylist()) == ([12, 1500], ["/a", "/b"])
    assert (read.findings.unit, read.findings.left_out) == ("ms", {"comment": 1, "unmatched": 1})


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
    assert values("a=1 b=2\n" * 1000 + "a=1 took=5ms\n", column="took") == [5]
    with pytest.raises(ValueError, match="no line has the field 'tok'"):
        values("a=1 b=2\n" * 1000 + "a=1 took=5\n", column="tok")


def test_a_table_whose_cells_hold_keys_stays_a_table(values):
    assert values("query,ms\nid=1 ms=9,5\nid=2 ms=9,6\n", column="ms") == [5, 6]
    assert values("user=a,5\nuser=b,6\n") == values("user=a 5\nuser=b 6\n") == [5, 6]
    assert values("id=1,5\nid=2,6\n", column="2") == [5, 6]


def test_the_groups_of_a_pattern(reader, values):
    assert values(PROSE, pattern=r" in (\S+)") == [12, 30]
    assert values(PROSE, pattern=r"[(]?(?:OK|Found) in (\d+)ms") == [12, 30]
    read = reader(PROSE, pattern=r"d (?P<status>\d+) .* in (?P<took_ms>\d+)", by="status")
    (batch,) = read
    assert (batch.values.tolist(), batch.keys[0].to_pylist()) == ([12, 30], ["200", "404"])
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
    assert (read.sample().tolist(), read.findings.left_out) == ([12, 30], {"unfinished": 1})


def test_python_takes_the_same_and_warns_of_lines_left_out(save):
    with pytest.warns(UserWarning, match="do not match were left out: 1"):
        x = tf.read(save(LOGFMT), pattern=r" took=(?P<t>\d\S+)( |$)", column="t", where=["path=/b"])
    assert x.tolist() == [1.5]


@pytest.mark.parametrize(
    ("written", "expected", "unit"),
    [
        (["12ms", "0"], [12, 0], "ms"),
        (["12µs", "7us"], [12, 7], "us"),
        (["1.5s", "2s"], [1.5, 2], "s"),
        (["500µs", "250µs", "1.5s"], [0.5, 0.25, 1500], "ms"),
    ],
)
def test_durations_keep_the_unit_of_the_log(reader, written, expected, unit):
    log = "".join(f"a=b took={cell}\n" for cell in written)
    for options in {"column": "took"}, {"pattern": r"took=(\S+)"}:
        read = reader(log, **options)
        assert (read.sample().tolist(), read.findings.unit) == (expected, unit)


def test_later_logs_and_conditions_follow_that_unit(values):
    logs = "wait=1ms took=12ms\nwait=9ms took=30ms\n", "wait=2ms took=0.01s\nwait=2ms took=1.5s\n"
    assert values(*logs, column="took", where=where("took>11", "wait<5")) == [12, 1500]


def test_durations_that_are_chosen_by_number_are_in_seconds(values):
    assert values("GET /a 12ms\nGET /b 30ms\n", column="3") == [0.012, 0.03]


@pytest.mark.parametrize(
    "empty", [b"", b"\r\n", b"\xef\xbb\xbf", b"\xff\xfe", gzip.compress(b"", mtime=0)]
)
def test_an_empty_file_among_several(reader, empty):
    read = reader(empty, LOGFMT, column="took")
    assert read.sample().tolist() == [12, 1500]
    assert "empty" in [note.code for note in read.findings.notes]
    with pytest.raises(ValueError, match="empty"):
        reader(empty, column="took").sample()


@pytest.mark.parametrize("quiet", ["09:00 server has started\n09:01 it is ready\n", "a=1\nb=2\n"])
def test_a_rotated_log_in_which_no_line_has_the_key(reader, quiet):
    read = reader(quiet, LOGFMT, column="took", by="path")
    assert (read.sample().tolist(), read.findings.left_out["unmatched"]) == ([12, 1500], 3)
    assert "no line has the field 'took'" in read.findings.notes[0].message
    with pytest.raises(ValueError, match="no line has the field 'tok'"):
        reader(quiet, LOGFMT, column="tok").sample()


def test_a_key_beside_a_field_that_is_chosen_by_number(reader):
    (batch,) = reader('web msg="a b" took=12\ndb took=30\n', column="took", by="1")
    assert (batch.values.tolist(), batch.keys[0].to_pylist()) == ([12, 30], ["web", "db"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("LOG:  duration: {0} ms  statement: select * where n={0}", "are: n, duration"),
        ("the query was slow, for id={0}", "seems to hold labels"),
    ],
)
def test_a_stray_key_is_not_taken_for_the_values(values, line, message):
    with pytest.raises(ValueError, match=message):
        values("".join(line.format(x) + "\n" for x in (12, 30, 7)))


def test_a_log_of_durations_is_not_taken_for_ping(reader):
    read = reader("09:00:01 INFO: took=12ms\n09:00:02 INFO: took=30ms\n")
    assert (read.sample().tolist(), read.findings.source) == ([12, 30], None)


def test_an_access_log_that_names_its_timer_and_is_cut_short(reader):
    line = (
        '::1 - - [14/Mar/2025:09:00:00 +0000] "GET / HTTP/1.1" 200 5 "-" "-" request_time 0.012\n'
    )
    read = reader(line * 3, column="request_time")
    assert read.sample().tolist() == [0.012] * 3
    read = reader(line * 3 + line[:60])
    assert (read.sample().tolist(), read.findings.left_out) == ([0.012] * 3, {"unfinished": 1})


def test_a_log_that_was_truncated_under_its_writer(values):
    with pytest.raises(ValueError, match="copytruncate"):
        values("\0" * 5000 + LOGFMT, column="took")


def test_the_last_word_of_messages_of_varying_length(values):
    log = "09:00 all done 12\n09:01 done at long last 30\n09:02 all done 7\n"
    assert values(log, column="-1") == [12, 30, 7]
