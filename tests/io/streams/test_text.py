import pytest

from tailfast._io.streams.text import MAX_LINE

ROWS = "".join(f"{i}\t{i}.5\r\n" for i in range(9000))
VALUES = [i + 0.5 for i in range(9000)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "durée") for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        ("cp1252", "durée"),
        ("cp1250", "Opóźnienie"),
        ("cp1251", "задержка"),
        ("cp932", "表示時間"),
        ("gbk", "延迟"),
        ("cp949", "지연"),
    ],
)
@pytest.mark.usefixtures("small_chunks")
def test_encodings(values, encoding, name):
    content = f"id\t{name}\r\n{ROWS}".encode(encoding)
    assert values(content, column=name) == values(content, column="2") == VALUES


def test_a_stray_byte_spoils_nothing_else(values):
    assert values("où,durée\né,1\n".encode() + b"\xe9,2\n", column="durée") == [1, 2]


def test_a_code_page_has_its_own_spaces_and_micro_sign(values):
    assert values("t\n1\xa0500,5µs\n2s\n".encode("cp1252"), unit="us") == [1500.5, 2e6]


def test_guessed_keys_are_noted_and_the_keyword_settles_them(reader):
    content = "host,ms\nжильцы,1\n".encode("koi8-r")
    guessed = reader(content, by="host")
    list(guessed)
    assert [note.code for note in guessed.findings.notes] == ["encoding"]
    (batch,) = reader(content, by="host", encoding="koi8-r")
    assert batch.keys[0].to_pylist() == ["жильцы"]


def test_utf16_that_is_cut_short_is_refused(values):
    with pytest.raises(ValueError, match="cut short or is not utf-16"):
        values("1\n23".encode("utf-16")[:-1])


def test_an_endless_line_is_refused(values):
    with pytest.raises(ValueError, match="line 3 is longer than the limit of 16 MiB"):
        values(b"1\n2\n" + b"7" * 2 * MAX_LINE)
