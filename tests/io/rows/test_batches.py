import numpy as np
import pytest


def table(cells, delimiter="\t", name="value", beside=None):
    beside = beside or ["a"] * len(cells)
    rows = [("other", name), *zip(beside, (f'"{cell}"' for cell in cells), strict=True)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1e3", "+2", "\u22123", ".5", "5.", "\uff11\uff12"], [1000, 2, -3, 0.5, 5, 12]),
        (["1,234", "1,234,567", "12,34,567"], [1234, 1234567, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "0,123"], [1.234, 0.123]),
        (["1.234", "0", "56.780"], [1.234, 0, 56.78]),
        (["12ms", "1.5s", "250 µs", "3ns", "0"], [0.012, 1.5, 0.00025, 3e-9, 0]),
        (["1m30.5s", "1h 2min", "-2s", "1e3ms"], [90.5, 3720, -2, 1]),
        (["0 days 00:00:01.500000", "1 day, 2:03:04", "0 days 00:00:00.125"], [1.5, 93784, 0.125]),
        (["1,5 s", "1.200 ms"], [1.5, 1.2]),
        (["0m1,125s", "2m30,500s"], [1.125, 150.5]),
        (["0m1.125s", "1,000m30.500s"], [1.125, 60_030.5]),
    ],
)
def test_spellings(values, cells, expected):
    assert values(table(cells), column="value") == expected


@pytest.mark.parametrize(
    "cell", ["1,2,3", "1.2.3", "12 34", "10²", "5M", "5%", "$5", "1_000", "<5", "1s2", "ms", "1-2"]
)
def test_other_text_is_never_a_number(values, cell):
    with pytest.raises(ValueError, match=r"line 4: .* is not a number"):
        values(table(["1.5", "2.5", cell]), column="value")


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(["1.234", "5.678"], ";"), (["1,234", "5,678"], ","), (["386", "1.768"], "\t")],
)
def test_an_ambiguous_mark_needs_the_keyword(values, cells, delimiter):
    content = table(cells, delimiter)
    with pytest.raises(ValueError, match=r"is ambiguous.*decimal='\.' or decimal=','"):
        values(content)
    readings = {values(content, decimal=mark)[1] for mark in ".,"}
    digits = int(cells[1][0] + cells[1][2:])
    assert readings == {digits, digits / 1000}


def test_other_columns_settle_the_mark_unless_they_are_versions(values):
    cells = [f"1.{i:03}" for i in range(30)]
    german = table(cells, ";", beside=[f"{i},5" for i in range(30)])
    assert values(german, column="value") == list(range(1000, 1030))
    with pytest.raises(ValueError, match="ambiguous"):
        values(table(cells, ";", beside=["1.1"] * 30), column="value")


@pytest.mark.parametrize("mark", ".,")
def test_many_whole_numbers_show_that_the_mark_parts_thousands(values, mark):
    assert values(table([*range(30), f"1{mark}760"]))[-1] == 1760


def test_two_marks_are_refused(values):
    with pytest.raises(ValueError, match=r"line 3: '2,5' .* with the decimal mark '\.'"):
        values(table(["1.5", "2,5"]))


@pytest.mark.parametrize("name", ["rtt_ms", "rttMs", "RTT (ms)", "ms"])
def test_durations_take_the_unit_in_the_name(reader, name):
    read = reader(table(["12ms", "1.5s", "7"], name=name))
    assert read.sample().tolist() == [12, 1500, 7]
    assert read.findings.notes[0].message == "Durations were read in ms."


def test_a_column_of_spaced_durations_is_not_two_columns(values):
    assert values("12 ms\n1.5 s\n") == [0.012, 1.5]


@pytest.mark.parametrize("files", [["12ms\n7\n"], ["7\n12ms\n"], ["7\n", "12ms\n"]])
def test_plain_numbers_among_durations_need_a_unit(values, files):
    with pytest.raises(ValueError, match="unit='ms'"):
        values(*files)
    assert sorted(values(*files, unit="us")) == [7, 12_000]


@pytest.mark.parametrize(
    "content",
    [
        "t,host,ms\n2024-01-01T01:00:00+01:00, é,1\n2024-01-01T00:00:01Z,b,NA\n"
        "2024-01-01T00:00:02.5Z,,2\n",
        "t;host;ms\n2024-01-01;e\u0301;1\nnever;b;-\n\n2024-01-01 00:00:02.5Z;;2\n",
        '{"t": "2024-01-01T00:00:00Z", "host": "é", "ms": 1}\n{"host": "b"}\n'
        '{"t": "2024-01-01T00:00:02.5Z", "ms": 2}\n',
    ],
)
def test_keys_and_times_stay_with_their_values(reader, content):
    (batch,) = reader(content, by="host", time="t")
    assert (batch.values.tolist(), batch.keys[0].to_pylist()) == ([1, 2], ["é", ""])
    np.testing.assert_equal(
        batch.times, np.array(["2024-01-01", "2024-01-01T00:00:02.5"], "M8[ns]")
    )


@pytest.mark.parametrize(
    "content",
    [
        "t,status,ms\n0.5,200,1\n7,404,2\n",
        '{"t": 0.5, "status": 200, "ms": 1}\n{"t": 7, "status": 404, "ms": 2}\n',
        '{"t": 0.5, "status": 200, "ms": 1}\n\n{"t": 7, "status": "404", "ms": 2}\n',
    ],
)
def test_numeric_keys_are_text_and_numeric_times_are_numbers(reader, content):
    (batch,) = reader(content, by="status", time="t")
    assert (batch.keys[0].to_pylist(), batch.times.tolist()) == (["200", "404"], [0.5, 7])


@pytest.mark.parametrize("time", ["01/02/24", "", "17"])
def test_a_bad_time_names_its_line(reader, time):
    with pytest.raises(ValueError, match=f"line 4: '{time}' is not a time"):
        list(reader(f"t,ms\n2024-01-01,1\n2024-01-02,\n{time},2\n", time="t"))


def test_padding_is_no_part_of_a_key(reader):
    (batch,) = reader("host,ms\n" + "web-1,1\n" * 9 + "web-1 ,2\nweb-1\0,3\n", by="host")
    assert set(batch.keys[0].to_pylist()) == {"web-1"}
