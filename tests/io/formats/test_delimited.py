import csv
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support import pareto

V = [12.5, 3.0, 1400.25]
LAYOUTS = {
    "column": "12.5\n3\n1400.25",
    "header": "ms\n12.5\n3\n1400.25\n",
    "title": "2024 latency report\nLatency (ms)\n12.5\n3\n1400.25\n",
    "one-word title": "Report\n\nlatency\n12.5\n3\n1400.25\n",
    "comments": "# run 5\n#by me\n12.5\n#warm\n3\n\n  \n1400.25\n# end\n",
    "csv": "host,ms\na,12.5\nb,3\nc,1400.25\n",
    "no header": "a,12.5\nb,3\nc,1400.25\n",
    "tabs": "host\tms\na b\t12.5\nb, c\t3\nc\t1400.25\n",
    "tabs with bare quotes": 'q\tms\n"a\t12.5\n"b" c\t3\nc\t1400.25\n',
    "bars": "host|ms\na|12.5\nb|3\nc|1400.25\n",
    "aligned": "  host     ms\n  a    12.5 \n  b\t3\n  c 1400.25\n",
    "semicolons": "host;ms\na;12,5\nb;3\nc;1.400,25\n",
    "semicolons, no header": "a;12,5\nb;3,0\nc;1400,25\n",
    "commas in titles": "Run 1, Berlin\nMonday, May\nhost;ms\na;12,5\nb;3,0\nc;1400,25\n",
    "spaces, decimal commas": "host ms\na 12,5\nb 3,0\nc 1400,25\n",
    "column, decimal commas": "ms\n12,50\n3,00\n1400,25\n",
    "bare decimal commas": "12,5\n3\n1400,25\n",
    "quoted decimal commas": 'host,ms\na,"12,5"\nb,3\nc,"1400,25"\n',
    "thousands": 'host,ms\na,12.5\nb,3\nc,"1,400.25"\n',
    "bare thousands": "12.5\n3\n1,400.25\n",
    "spaced thousands": "12,5\n3\n1\u202f400,25\n",
    "Swiss": "host;ms\na;12.5\nb;3\nc;1'400.25\n",
    "sep line": "sep=:\nhost:ms\na:12.5\nb:3\nc:1400.25\n",
    "padded title": "Report,\n,\nhost,ms\na,12.5\n,\nb,3\nc,1400.25\n,\n",
    "details": "Source,probe\n\nhost,ms\na,12.5\nb,3\nc,1400.25\n",
    "two-row header": "When,Values\nday,rtt\n2024-01-01,12.5\n2024-01-02,3\n2024-01-03,1400.25\n",
    "units row": "host,rtt\n,ms\na,12.5\nb,3\nc,1400.25\n",
    "dotted dates": "day;ms\n01.01.2024;12,5\n02.01.2024;3\n03.01.2024;1400,25\n",
    "trailing delimiter": "host,ms\na,12.5,\nb,3,\nc,1400.25,\n",
    "space after comma": 'note, ms\n"a, b", 12.5\nb, "3"\nc, 1400.25\n',
    "line breaks in cells": 'note,"round\ntrip"\n"a\n\n# 7,8\nb",12.5\nb,3\nc,1400.25\n',
    "hash in a cell": "room,ms\n#a,12.5\n#b,3\n#c,1400.25\n",
    "joined files": "host,ms\na,12.5\nhost,ms\nb,3\n\ufeffhost,ms\nc,1400.25\n",
    "fenced": "```csv\nhost,ms\na,12.5\nb,3\nc,1400.25\n```\n",
    "coloured": "\x1b[32m12.5\x1b[0m\n3\n1400.25\n",
    "Markdown": "| host | ms |\n|:---|---:|\n| a | 12.5 |\n| b | 3 |\n| c | 1400.25 |\n",
    "psql": " host | ms\n------+----\n a | 12.5\n b | 3\n c | 1400.25\n(3 rows)\n",
    "mysql": "+----+\n| ms |\n+----+\n|12.5|\n|3|\n|1400.25|\n+----+\n3 rows in set (0.01 sec)\n",
    "invisible marks": "\u200e12.5\n\ufeff3\n1400.25\u200b\n\x1a",
    "mark saved as text": "\xef\xbb\xbf12.5\n3\n1400.25\n",
    "row commented out": "day,ms\n2024-01-01,12.5\n#2024-01-02,9\n2024-01-03,3\n2024-01-04,1400.25",
    "addresses": "ip,ms\n192.168.100.200,12.5\n192.168.100.201,3\n192.168.100.202,1400.25\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_clean_values(reader, layout):
    read = reader(LAYOUTS[layout])
    assert read.sample().tolist() == V
    assert read.findings.notes == ()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("id,RTT ms \n1,12.5\n2,3\n3,1400.25\n", {"column": "rtt_ms"}),
        ("id,ms,MS\n1,0,12.5\n2,0,3\n3,0,1400.25\n", {"column": "MS"}),
        ("1 12.5\n2 3\n3 1400.25\n", {"column": "2"}),
        ("t\xa0ms\n1 12.5\n2 3\n3 1400.25\n", {"column": "ms"}),
        ("t rtt\xa0ms\n1 12.5\n2 3\n3 1400.25\n", {"column": "rtt ms"}),
        ("id,ms\n0x1,12.5\n0x2,3\n0x3,1400.25\n", {"column": "ms"}),
        ("# t ms\n1 12.5\n2 3\n3 1400.25\n", {"column": "ms"}),
        (",0\n0,12.5\n1,3\n2,1400.25\n", {"column": "0"}),
        ("city,2023,2024\na,1,12.5\nb,1,3\nc,1,1400.25\n", {"column": "2024"}),
        ("Rows,3,\nid,ms,n\n1,12.5,1\n2,3,1\n3,1400.25,1\n", {"column": "ms"}),
        ('a - "GET / x" 12.5\nb - "GET /y x" 3\nc - "GET / x" 1400.25\n', {}),
        ("#ms,id\n12.5,1\n3,2\n1400.25,3\n", {"column": "ms"}),
        ("# of hits,id\n12.5,1\n3,2\n1400.25,3\n", {"column": "# of hits"}),
        ("99\n12.5\n3\n1400.25\n", {"header": True}),
        ("12,5\n3,0\n1400,25\n", {"decimal": ","}),
        ("a:12.5\nb:3\nc:1400.25\n", {"delimiter": ":"}),
    ],
)
def test_choosing(values, content, options):
    assert values(content, **options) == V


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1\nslow\n3\n", {}, "line 2: 'slow'"),
        ("ms\ntimeout\n3\n4\n", {}, "line 2: 'timeout'"),
        ("12x\n3\n4\n", {}, "line 1: '12x'"),
        ("timeout\n3\ntimeout\n4\n5\n", {}, "line 3: 'timeout'"),
        ("inf\n3\n4\n", {}, "line 1: the value is infinite"),
        ("a,inf\nb,3\nc,4\n", {}, "line 1: the value is infinite"),
        ("1.2.3\n3\n4\n", {}, "line 1: '1.2.3'"),
        ("1.5 # slow\n3\n4\n", {}, "line 1: '1.5 # slow'"),
        ("rtt ms\nabout 12\n3\n4\n", {}, "line 2: 'about 12'"),
        ("ms\n1\n0xFFFFFFFFFFFFFFFF\n", {}, "line 3: '0xF"),
        ("Rows,2\n\nhost,ms\na,1\nb,2\n", {}, "line 3: .* pass column='ms'"),
        ("id,took\n1,1:30\n2,12:45\n", {}, "only 'id' is numeric"),
        ("ts,took\n1700000000,1:30\n1700000001,2:45\n", {}, "only 'ts' is numeric"),
        ("n,loss\n1,-$1.50\n2,-$2.25\n", {}, "numeric ones are: n, loss"),
        ("n;loss\n1;R$ 1,50\n2;R$ 2,25\n", {}, "numeric ones are: n, loss"),
        ("n;loss\n1;1 500,50 €\n2;2 700,25 €\n", {}, "numeric ones are: n, loss"),
        ("n,took\n1,15 Seconds\n2,25 Seconds\n", {}, "numeric ones are: n, took"),
        ("n,took\n1,PT1.5S\n2,PT2S\n", {}, "numeric ones are: n, took"),
        ("n;loss\n1;1.500,50 €\n2;2.700,25 €\n", {}, "numeric ones are: n, loss"),
        ("64 bytes time=12.5 ms\n64 bytes time=13.5 ms\n", {}, "numeric ones are: 1, 3"),
        ("12 KB\n1.5 MB\n", {}, r"several units \(KB, MB\)"),
        ("unit,t\nms,12\ns,1.5\n", {}, "several units"),
        ("1.5 " * 10, {}, "stand in one row"),
        ("GET,slow\nGET,3\nPUT,4\n", {}, "line 1: 'slow'"),
        ("2024-01-01,slow\n2024-01-02,3\n2024-01-03,4\n", {}, "line 1: 'slow'"),
        ("host,ms\na,slow\nb,3\nc,4\n", {}, "line 2: 'slow'"),
        ("ms\n1\n2\n", {"header": False}, "line 1: 'ms'"),
        ("#DIV/0!\n1\n3\n", {}, "line 1: '#DIV/0!'"),
        ("1\n#DIV/0!\n3\n", {}, "line 2: '#DIV/0!'"),
        ('host,ms\n"a\nb",1\n\nc,1e999\n', {}, "line 5: the value is infinite"),
        ("host,ms\na,1.5\n\n\nc,inf\n", {}, "line 5: the value is infinite"),
        ("host,ms\na,1\nb,2,5\nc,3\n", {}, "line 3 has 3 cells"),
        ("host,ms\na,1,5\nb,2,5\nc,3,5\n", {"column": "ms"}, "line 2 has 3 cells"),
        ("host,ms\na,1\nb,2\nc\n", {}, "line 4 has 1 cell,"),
        ('ms,note\n1,a\n2,"b\n3,c\n4,d\n', {}, "line 3 has an unmatched quote"),
        ("12,5\n3,25\n", {}, "delimiter=',' or decimal=','"),
        ("a 12,5\nb 3,25\n", {}, "delimiter=',' or decimal=','"),
        ("Degrees\n1,218\n2,25\n3,9\n", {}, "delimiter=',' or decimal=','"),
        ("id,ms\n1,2\n", {}, "numeric ones are: id, ms"),
        ("id,size\n1,2 KB\n2,3 MB\n", {}, "numeric ones are: id, size"),
        ("id,took\n1,00:00:01.5\n2,00:00:02\n", {}, "numeric ones are: id, took"),
        ("1 234\n5 678\n", {}, "numeric ones are: 1, 2"),
        ('"ms"\n"1",12\n"2",13\n', {"column": "ms"}, "line 2 has 2 cells"),
        ("id,ms\n1,\n2,\n", {}, "numeric ones are: id, ms"),
        ("degree,count\n1,2\n", {}, "counts='count'"),
        ("id,ms\n1,2\n", {"column": "rtt"}, "no column is named 'rtt'; the columns are: id, ms"),
        ("ms,ms\n1,2\n", {"column": "ms"}, "columns 1, 2 are all named"),
        ("a,b\nx,y\n", {}, "no column of numbers"),
        ("op,t,unit\na,12,ms\nb,1.5,s\n", {}, "several units"),
        ("v,n\n1,2\n2,2.5\n", {"counts": "n"}, "line 3: a count must be a whole number"),
        ("v,n\n1,2\n2,-1\n", {"counts": "n"}, "line 3: a count must be a whole number"),
        ("v,n\n1,2\n", {"column": "n", "counts": "n"}, "different columns"),
        ("1\n2\n", {"metric": "m"}, "metric= does not apply"),
        (" \n\n", {}, "is empty"),
        ("# nothing\n", {}, "is empty"),
        ("id,ms\n", {}, "no rows"),
        ("ms\nNA\n-\n", {}, "all 2 cells are empty"),
        ("1," * 30_000, {}, "limit is 20,000"),
    ],
    ids=lambda case: case[:30] if isinstance(case, str) else "",
)
def test_refusals_name_the_cause(values, content, options, message):
    with pytest.raises(ValueError, match=message):
        values(content, **options)


@pytest.mark.parametrize("first", ["1", "1ms"], ids=["by Arrow", "by Python"])
def test_missing_cells_are_counted_and_blank_rows_are_not(reader, first):
    read = reader(f"host,ms\na,\nb,{first}\nc,-\nd,NA\n,\n\ne,NaN\nf,2\n")
    assert (read.sample().tolist(), read.findings.left_out["missing"]) == ([1, 2], 4)


def test_a_missing_first_value_is_not_a_header(reader):
    read = reader("NA\n1\n2\n")
    assert (read.sample().tolist(), read.findings.left_out["missing"]) == ([1, 2], 1)


@pytest.mark.parametrize("footer", ["Total,465\nMean,15.5\n", "合计,465\n\n", ",465\n"])
def test_totals_are_left_out_with_a_note(reader, footer):
    read = reader("host,ms\n" + "".join(f"a,{i}\n" for i in range(1, 31)) + footer)
    assert read.sample().tolist() == list(range(1, 31))
    assert [note.code for note in read.findings.notes] == ["total"]


def test_totals_among_the_rows_are_noted(reader):
    read = reader("host,ms\n" + ("a,1\n" * 30 + "Subtotal,30\n") * 2 + "Total,60\n")
    assert read.sample().tolist() == ([1] * 30 + [30]) * 2
    assert "Rows labelled 'Subtotal' were read as values" in read.findings.notes[1].message


def test_totals_below_long_groups_are_noted(reader):
    read = reader("host,ms\n" + "a,1\n" * 1000 + "a Total,1000\n" + "b,2\n" * 1000)
    read.sample()
    assert "Rows labelled 'Total' were read as values" in read.findings.notes[0].message


def test_a_total_that_was_left_out_is_not_said_to_be_read(reader):
    read = reader("".join(f"{i} file{i}.py\n" for i in range(1, 31)) + "465 total\n\n")
    assert read.sample().tolist() == list(range(1, 31))
    assert ["left out" in note.message for note in read.findings.notes] == [True]


def test_a_total_may_be_that_of_the_values_before_rounding(values):
    x = 300 * pareto(500)
    assert len(values("".join(f"{value:.2f}\n" for value in [*x, x.sum()]))) == 500


def test_a_comma_may_end_each_whole_number(values):
    assert values("500,\n2566,\n335,\n") == [500, 2566, 335]


@pytest.mark.parametrize(("name", "step"), [("Order date", -1), ("time", 0.25)])
def test_serial_dates_are_not_the_values(reader, name, step):
    read = reader(f"{name},loss\n" + "".join(f"{45_000 + step * i},{i}\n" for i in range(30)))
    assert read.sample().tolist() == list(range(30))
    assert "was taken for dates" in read.findings.notes[0].message


@pytest.mark.parametrize(("header", "step"), [("time,bytes", -1), ("time,count", 1), ("us,b", 1)])
def test_durations_are_not_taken_for_serial_dates(values, header, step):
    with pytest.raises(ValueError, match="choose a column"):
        values(f"{header}\n" + "".join(f"{45_000 + step * i},{i}\n" for i in range(30)))


def test_a_file_without_rows_does_not_choose_the_column(values):
    assert values("host,ms\n", "host,ms\na,1\nb,2\n") == [1, 2]


def test_total_may_be_a_category(values):
    assert values("phase,ms\ndns,1\ntotal,5\ndns,2\ntotal,7\n") == [1, 5, 2, 7]
    assert values("phase,ms\ntotal,5\ntotal,7\n") == [5, 7]
    assert values("name,ms\nAnn,1\nMax,2\n") == [1, 2]


@pytest.mark.parametrize("start", ["# comment\n" * 9000, ""], ids=["long preamble", "long rows"])
@pytest.mark.usefixtures("small_chunks")
def test_the_first_row_may_lie_beyond_the_first_read(values, start):
    note = "a" * (1 if start else 200_000)
    assert values(f"{start}note,ms\n{note},1\n{note},2\n") == [1, 2]


def test_a_column_of_counts_that_goes_unused_is_noted(reader):
    read = reader("degree,count\n1,5\n2,3\n", column="degree")
    read.sample()
    assert "counts='count'" in read.findings.notes[0].message


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.usefixtures("small_chunks")
def test_rows_and_line_numbers_survive_chunking(values, newline):
    x = pareto(6000).tolist()
    notes = ["plain", '"two\nlines, quoted"', '"5"" disk"']
    rows = (f"{notes[i % 3 if i > 3000 else 0]},{v!r}\n" for i, v in enumerate(x))
    content = "note,ms\n" + "".join(rows)
    assert values(content.replace("\n", newline)) == x
    line = content.count("\n") + 1
    with pytest.raises(ValueError, match=f"line {line:,}: 'slow'"):
        values((content + "a,slow\n").replace("\n", newline))


@pytest.mark.usefixtures("small_chunks")
def test_the_decimal_mark_may_first_show_far_down(values):
    integers = "host;ms\n" + "a;7\n" * 30_000
    assert values(integers + "a;1.500\na;2,5\n")[-2:] == [1500, 2.5]
    with pytest.raises(ValueError, match=r"line 30,002: '1\.500' is ambiguous"):
        values(integers + "a;1.500\n")


@settings(max_examples=60, derandomize=True, suppress_health_check=list(HealthCheck), deadline=None)
@given(
    rows=st.lists(
        st.tuples(st.text("ab ,;\"\n'|é", max_size=8), st.floats(0, 1e9).map(lambda v: f"{v:.2f}")),
        min_size=1,
        max_size=30,
    ),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_the_csv_module_writes_is_read_back(values, rows, delimiter, decimal, quoting):
    file = io.StringIO()
    cells = [(note, number.replace(".", decimal)) for note, number in rows]
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([("note", "ms"), *cells])
    np.testing.assert_equal(values(file.getvalue(), column="ms"), [float(n) for _, n in rows])


def test_statistics_below_a_table_are_left_out_unless_such_rows_stand_above(reader, values):
    rows = "name,ms\n" + "".join(f"r{i},{i}\n" for i in range(1, 6))
    read = reader(rows + "P95,150\nStdDev,90\nGrand Sum,15\n", column="ms")
    assert (read.sample().tolist(), read.findings.left_out) == ([1, 2, 3, 4, 5], {"total": 3})
    assert values("name,ms\nP10,9\nr1,1\nP95,2\n") == [9, 1, 2]


def test_a_footer_may_have_its_labels_last_or_some_that_are_unknown(values):
    assert values("ms,name\n1,a\n2,b\n1.5,Mean\n9,P95\n") == [1, 2]
    assert values("name,ms\na,1\nb,2\nMean,1.5\nJitter,7\nP95,9\nMax,9\nN,2\n") == [1, 2]
    assert values("name,ms\na,1\nsum,2\nb,3\n") == [1, 2, 3]


def test_the_first_column_of_decimal_commas_is_not_their_whole_part(values):
    with pytest.raises(ValueError, match="decimal=','"):
        values("3,0571\n12,4400\n", column="1")


def test_columns_count_back_from_the_last(values):
    assert values("1 5 7\n2 6 8\n", column="-1") == [7, 8]
    assert values("a,b,c\n1,5,7\n2,6,8\n", column="-2") == [5, 6]


def test_clocks_are_durations(values):
    cells = "elapsed,rows\n0:00:23,1\n1:02:03.5,1\n" + '"1 day, 0:00:01",1\n2-00:00:00,1\n'
    assert values(cells, column="elapsed") == [23, 3723.5, 86_401, 172_800]


def test_an_unfinished_last_line_is_left_out_with_a_note(reader):
    read = reader("route,ms,bytes\n/cart,1,9\n/cart,2,9\n/car", column="ms")
    assert read.sample().tolist() == [1, 2]
    assert [note.code for note in read.findings.notes] == ["unfinished"]


@pytest.mark.parametrize("name", ["req/s", "MB / s", "ops_per_sec", "bytesPerSecond"])
def test_a_rate_is_not_in_seconds(reader, name):
    (read := reader(f"{name}\n1\n2\n")).sample()
    assert read.findings.unit is None


@pytest.mark.parametrize(
    "content",
    ["//a,5\n//b,6\n/c,7\n", "% 5\nthe 6\nof 7\n", "REM 5\nREM 6\nREM 7\n", "a,5\nb,6\np22,7\n"],
)
def test_rows_that_only_look_like_comments_or_statistics_stay(values, content):
    assert values(content) == [5, 6, 7]
