import json

import pytest

from tailfast._io.conditions import Condition
from tests.support import pareto


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    "content",
    [
        lines({"http": {"ms": 1, "url": "/"}}, {"http": {"ms": 2.5}}),
        lines({"http.ms": 1}, {"http.ms": 2.5}),
        lines({"HTTP": {"Ms": "1"}}, {"HTTP": {"Ms": 2.5}}),
        lines({"http": {"ms": "1000us"}}, {"http": {"ms": "2.5ms"}}),
        "// log\n\n" + lines({"http": {"ms": 1}}) + " \n" + lines({"http": {"ms": 2.5}}),
        '{"http": {"ms": 1,}, "url": "a,}",}\n{"http": {"ms": 2.5}},\n',
        '[{"http": {"ms": 1}},\n {"http": {"ms": 2.5}},\n]',
        "\n".join(json.dumps({"http": {"ms": ms}}, indent=2) for ms in (1, 2.5)),
        json.dumps({"runs": 2, "http": {"ms": [1, 2.5]}}),
        json.dumps({"page": 1, "http": [{"ms": 1}, {"ms": 2.5}]}, indent=2),
        json.dumps([{"http": {"ms": 1}}, {"http": {"ms": 2.5}}], indent=2),
        '{"é": "é", "http": {"ms": 1}}\n\n{"x": "'.encode() + b'\xe9", "http": {"ms": 2.5}}\n',
    ],
)
def test_nested_fields(values, content):
    assert values(content) == values(content, column="http.ms") == [1, 2.5]


@pytest.mark.parametrize(
    "content",
    ["[1, 2.5, null]", "[NaN, 1, 2.5,]", '["1", "2.5"]', '[["a", 1], ["b", 2.5]]'],
)
def test_an_array_of_numbers(values, content):
    assert values(content) == [1, 2.5]


def test_each_file_may_be_one_record_that_has_arrays(values):
    files = (json.dumps({"ms": ms, "cores": [0, 1]}) for ms in (1, 2.5))
    assert values(*files, column="ms") == [1, 2.5]


def test_a_last_comma_within_a_string_stays(reader):
    (batch,) = reader('{"url": "a\\",}", "ms": 1,}', by="url")
    assert batch.keys[0].to_pylist() == ['a",}']


@pytest.mark.parametrize("blank", ["", "\n"], ids=["by Arrow", "by Python"])
def test_absent_and_null_fields_are_counted(reader, blank):
    read = reader(blank + lines({"a": {"b": 1}}, {}, {"a": None}, {"a": {"b": None}}))
    assert (read.sample().tolist(), read.findings.left_out["missing"]) == ([1], 3)


@pytest.mark.usefixtures("small_chunks")
def test_a_field_may_first_appear_far_down(values):
    x = pareto(3000).tolist()
    content = lines(*[{"boot": True}] * 3000, *({"a": {"ms": value}} for value in x))
    assert values(content, column="a.ms") == x
    with pytest.raises(ValueError, match="no record has a number in 'sm'; the fields are: boot"):
        values(content, column="sm")
    with pytest.raises(ValueError, match="line 6,001: 'slow'"):
        values(content + lines({"a": {"ms": "slow"}}), column="a.ms")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines({"a": 1, "b": {"c": 2}}), "numeric ones are: a, b.c"),
        (lines({"a": 1}, {"a": True}), "line 2: True"),
        (lines({"a": 1}, {"a": {"b": "c"}}), r"line 2: .{'b'"),
        (lines({"a": 1}, [2]), "line 2 is not a JSON object"),
        ("[1, 2]\n[3, 4]", "objects, or one array"),
        (lines({"n": 1, "size": "2 KB"}), "numeric ones are: n, size"),
        (lines({"n": 2, "ms": [1, 2]}, {"n": 1, "ms": [3]}), "numeric ones are: n, ms"),
        (lines({"t": 12, "unit": "ms"}, {"t": 1.5, "unit": "s"}), "several units"),
        ('{"a": 1}\n{"a": 2\n', "line 2 is not valid JSON"),
        ('{"a":' * 200 + "1" + "}" * 200, "deeper than 100"),
        ('{"a":' * 200_000 + "1" + "}" * 200_000, "deeper than 100"),
    ],
    ids=range(11),
)
def test_refusals(values, content, message):
    with pytest.raises(ValueError, match=message):
        values(content)


def test_an_unfinished_last_line_is_left_out_and_comments_are_counted(reader):
    read = reader('/* a\n b */\n-- c\n{"a": 1}\n# d\n{"a": 2')
    assert read.sample().tolist() == [1]
    assert read.findings.left_out == {"comment": 4, "unfinished": 1}


@pytest.mark.parametrize("form", [lines, lambda *records: json.dumps(records)])
def test_where(values, form):
    content = form(
        {"ms": 1, "ok": True, "load": 1.234, "id": 2**53 + 1, "at": 1741942800},
        {"ms": 2, "ok": False, "load": 999, "id": 2**53, "at": 1741942801},
        {"ms": 3, "at": 1741942802},
    )
    for test, kept in [
        ("ok=true", [1]),
        ("ok!=true", [2, 3]),
        ("load<2", [1]),
        (f"id={2**53}", [2]),
        ("id=", [3]),
        ("at>2025-03-14T09:00Z", [2, 3]),
    ]:
        assert values(content, column="ms", where=(Condition.parse(test),)) == kept


@pytest.mark.usefixtures("small_chunks")
def test_a_condition_may_name_a_late_field_but_not_a_misspelt_one(values):
    content = lines(*[{"ms": 1}] * 1500, {"ms": 2, "error": "x"})
    assert values(content, where=(Condition.parse("error=x"),)) == [2]
    with pytest.raises(ValueError, match="no record has the field 'eror'"):
        values(content, where=(Condition.parse("eror!=x"),))


@pytest.mark.parametrize("line", ["[0,010s][info][gc] took=5", "[1741942800.1] 64 bytes took=5"])
def test_a_log_that_begins_with_a_bracket_is_no_array(values, line):
    assert values(f"{line}\n" * 3, column="took") == [5] * 3
