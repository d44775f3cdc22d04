"""Only requests are counted, and each once."""

import pytest

import tailfast as tf
from tailfast._io.conditions import Condition
from tests.io.tool_files import FILES, VALUES

HEADER = "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success\n"


def sample(start, elapsed, label, thread=1, size=None):
    message = f'"Number of samples in transaction : {size}, number of failing samples : 0"'
    return f"{start},{elapsed},{label},200,{message if size else 'OK'},Users 1-{thread},,true\n"


VISIT = [sample(0, 12, "visit-0"), sample(12, 30, "visit-1"), sample(0, 42, "visit", size=2)]
CART = [sample(0, 42, "cart"), sample(0, 12, "cart-0"), sample(12, 30, "cart-1")]
STEPS = [sample(0, 42, "cart"), sample(42, 12, "cart-0"), sample(54, 30, "cart-1")]


@pytest.mark.parametrize(
    ("rows", "kept", "left_out"),
    [
        (VISIT, [12, 30], {"transaction": 1}),
        (VISIT[2:] + VISIT[:2], [12, 30], {"transaction": 1}),
        (VISIT[2:], [42], {}),
        (CART, [42], {"sub-result": 2}),
        ([*CART, sample(12, 9, "cart-1-0"), sample(50, 7, "pay-1")], [42, 7], {"sub-result": 3}),
        (STEPS, [42, 12, 30], {}),
        ([sample(0, 42, "cart"), sample(1, 12, "cart-0", thread=2)], [42, 12], {}),
    ],
    ids=["sums", "sums first", "only sums", "parts", "parts of parts", "steps", "two threads"],
)
def test_jmeters_transactions_and_sub_results(reader, small_chunks, rows, kept, left_out):
    read = reader(HEADER + "".join(rows) * 100)
    assert read.sample().tolist() == kept * 100
    assert read.findings.left_out == {why: 100 * count for why, count in left_out.items()}


def test_rows_that_are_named_are_read(values):
    assert values(HEADER + "".join(VISIT), where=(Condition.parse("label=visit"),)) == [42]
    log = FILES["nginx"].text().replace(" 200 ", " 101 ", 1)
    assert values(log, where=(Condition.parse("status=101"),)) == VALUES[:1]


STREAM = ('"GET /cart?a=1 HTTP/2" 200', '"- - -" 0')


@pytest.mark.parametrize(
    ("name", "old", "new", "why"),
    [
        ("nginx", " 200 ", " 101 ", "upgraded"),
        ("haproxy", " 200 ", " 101 ", "upgraded"),
        ("envoy", " 200 ", " 101 ", "upgraded"),
        ("envoy", *STREAM, "connection"),
        ("ping", " ms", " ms (DUP!)", "duplicate"),
    ],
)
def test_a_row_that_is_no_request_may_come_late(reader, small_chunks, name, old, new, why):
    file = FILES[name]._replace(head="", foot="")
    read = reader(file.text() * 150 + file.text([9000]).replace(old, new))
    assert read.sample().tolist() == VALUES * 150
    assert (read.findings.left_out, read.findings.all_failed) == ({why: 1}, 0)


def test_a_log_of_nothing_but_connections_is_about_them(reader):
    records = reader(FILES["envoy"].text().replace(*STREAM)).records()
    assert (records.values.tolist(), records.failed.any()) == (VALUES, False)


def test_read_warns_of_them(save):
    with pytest.warns(UserWarning, match="no requests were left out: 1"):
        tf.read(save(HEADER + "".join(VISIT)))


def test_a_full_pause_within_a_young_one(reader, small_chunks):
    def pause(number, kind, ms):
        return (
            f"[1.0s][info][gc] GC({number}) Pause {kind} (Allocation Failure) 7M->1M(9M) {ms}ms\n"
        )

    log = "".join(
        pause(i + 1, "Full", 90.5) + pause(i, "Young", 91.5) + pause(i + 2, "Full", 80.5)
        for i in range(0, 900, 3)
    )
    read = reader(log)
    assert read.sample().tolist() == [91.5, 80.5] * 300
    assert read.findings.left_out == {"nested": 300}


def test_fios_three_logs_are_not_one_sample(tmp_path):
    for name in "slat.1", "clat.1", "lat.1", "lat.2":
        (tmp_path / f"job_{name}.log").write_text(FILES["fio"].text())
    with pytest.raises(ValueError, match="slat, clat and lat"):
        tf.read(tmp_path)
    assert tf.read(sorted(tmp_path.glob("*_lat.*"))).tolist() == VALUES * 2
