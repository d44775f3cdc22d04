"""Text in any encoding and with any line ends, as chunks of whole lines of UTF-8."""

import codecs
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.streams.source import ByteStream

CHUNK = 1 << 20
MAX_LINE = 16 << 20

# As Python's re and RE2 both read it.
ANY_COMMENT = r"^[ \t]*(?:#|//|/\*|<!--|```|(?:--|;+|%+|REM)(?:[ \t]|$))"

_OPENING_COMMENTS = re.compile(
    rb"(?:[ \t]*(?:/\*(?s:.*?)\*/|<!--(?s:.*?)-->|(?:#|//|```).*|(?:--|;+|%+|REM)(?:[ \t].*)?"
    rb"|[;%][A-Za-z][^,;\t|\n]* [^,;\t|\n]*)?[ \t]*\n)*+"
)
_PLAIN_NUMBER = re.compile(rb'\s*"?[-+]?\d[\d.,]*+(?:[eE][-+]?\d+)?"?\s*')
_FEWEST_FIRST_LINES = 20
_MOST_PUNCTUATED = 10_000
_MAX_QUOTED_LINES = 1000
_COLOUR = re.compile(rb"\x1b\[[\d;]*m")
_MARKS = {  # UTF-32 comes first, because its mark begins with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253"]


class Chunk(NamedTuple):
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    line_count: int
    is_last: bool
    is_cut: bool = False  # The file ends without a line end, which the last line was given.
    is_live: bool = False  # The next may be long in coming.

    def lines(self, most: int = -1) -> list[str]:
        """Return the first lines, or all, without their ends. An invalid byte becomes an escape."""
        return self.data.decode(errors="backslashreplace").split("\n", most)[:-1]

    @property
    def punctuation(self) -> bytes:
        """The first line's punctuation outside quotations, which like logs share."""
        return re.sub(rb'"[^"]*"|\w+', b"0", self.data[:_MOST_PUNCTUATED].partition(b"\n")[0])

    def numbered(self) -> Iterator[tuple[int, str]]:
        """Yield each line with its number."""
        return enumerate(self.lines(), self.first_line)

    def part(self, start: int, stop: int) -> "Chunk":
        """Return the lines from `start` up to `stop`, counted from 0."""
        data = self.data.split(b"\n", start)[-1]
        if stop < self.line_count:
            data = (
                data.rsplit(b"\n", self.line_count - stop + 1)[0] + b"\n" if stop > start else b""
            )
        is_cut = self.is_cut and stop >= self.line_count
        return Chunk(
            data, self.first_line + start, stop - start, self.is_last, is_cut, self.is_live
        )

    def ending(self) -> "Chunk":
        """Return the last few lines."""
        return self.part(max(self.line_count - _FEWEST_FIRST_LINES, 0), self.line_count)


def read_chunks(source: ByteStream, options: Options, findings: Findings) -> Iterator[Chunk]:
    """Yield the lines of a text, in chunks."""
    return chunks_of(text_blocks(source, options, findings))


def text_blocks(source: ByteStream, options: Options, findings: Findings) -> Iterator[bytes]:
    """Yield at least one block of UTF-8, cut anywhere, without a byte-order mark."""
    # Once glibc has freed so large a block, it reuses the chunks' pages rather than map new ones.
    if source.is_long:
        bytes(24 * CHUNK)
    blocks = _utf8_blocks(source, _encoding_of(source.head, options, findings), options)
    first = next(blocks, b"").removeprefix(codecs.BOM_UTF8)
    yield first.removeprefix(codecs.BOM_UTF8.decode("cp1252").encode())  # A mark saved as text.
    yield from blocks


def chunks_of(blocks: Iterator[bytes]) -> Iterator[Chunk]:
    """Yield at least one chunk. The last is never a small remainder, so it holds any footer."""
    data, line = next(blocks), 1
    for block in blocks:
        # The first chunk must show the layout, however long its lines are.
        is_enough = (
            line > 1
            or len(data) >= MAX_LINE
            or max(_count(data, "\n"), _count(data, "\r")) >= _FEWEST_FIRST_LINES
        )
        if is_enough and len(block) >= CHUNK // 2 and (cut := _end_of_rows(data)):
            chunk = _chunk(data[:cut], line, is_last=False)
            yield chunk
            data, line = data[cut:], line + chunk.line_count
        elif len(data) > MAX_LINE:
            raise _too_long(line)
        data += block
    data = data.removesuffix(b"\x1a")  # Windows's copy ends joined files so.
    is_cut = not data.endswith((b"\n", b"\r"))
    yield _chunk(data + b"\n" * is_cut, line, is_last=True)._replace(is_cut=is_cut)


def live_chunks_of(blocks: Iterator[bytes]) -> Iterator[Chunk]:
    """Yield the rows of each block at once, and then a last chunk."""
    data, line = b"", 1
    for block in blocks:
        data += block
        if cut := len(data) if data.endswith(b"\n") else _end_of_rows(data):
            chunk = _chunk(data[:cut], line, is_last=False)._replace(is_live=True)
            yield chunk
            data, line = data[cut:], line + chunk.line_count
        elif len(data) > MAX_LINE:
            raise _too_long(line)
    yield next(chunks_of(iter([data])))._replace(first_line=line, is_cut=bool(data))


def _too_long(line: int) -> ValueError:
    return ValueError(f"line {line:,} is longer than the limit of {MAX_LINE >> 20} MiB")


def opening_comments(data: bytes) -> int:
    """Return where the comments and blank lines that open a text end."""
    return _OPENING_COMMENTS.match(data).end()  # type: ignore[union-attr]


def without_comments_above(first: Chunk, options: Options, findings: Findings) -> Chunk:
    """Blank the comments that open a file, but for those with a #, which formats may need."""
    end = opening_comments(first.data)
    if not end or options.pattern is not None:
        return first
    lines = first.data[:end].split(b"\n")[:-1]
    below = first.data[end : end + CHUNK].partition(b"\n")[0]
    # Rows such as "//cart,5" or "% 500" have numbers where the rows below have them.
    if not below.strip() and first.is_last:
        return first
    while lines and _is_like(lines[-1], below):
        end -= len(lines.pop()) + 1
    if lines and _is_header(lines[-1], below, options):
        end -= len(lines.pop()) + 1
    hashed = [line if re.match(rb"\s*(#|```)", line) else b"" for line in lines]
    findings.leave_out(
        "comment", sum(bool(line.strip()) for line in lines) - sum(map(bool, hashed))
    )
    return first._replace(data=b"".join(line + b"\n" for line in hashed) + first.data[end:])


def past_comments(first: Chunk, rest: Iterator[Chunk], findings: Findings) -> Chunk:
    """Return the first chunk that holds more than comments."""
    while not first.is_last and not re.search(rb"(?m)^[ \t]*(?!#(?!\S)|##)\S", first.data):
        findings.leave_out("comment", sum(bool(line.strip()) for line in first.lines()))
        first = next(rest)
    return first


def _is_like(line: bytes, row: bytes) -> bool:
    def numbers(text: bytes, mark: bytes | None) -> list[bool]:
        return [bool(_PLAIN_NUMBER.fullmatch(cell)) for cell in text.split(mark)]

    shapes = ((numbers(line, mark), numbers(row, mark)) for mark in (b",", b";", b"\t", b"|", None))
    return any(own == usual and any(own) for own, usual in shapes)


def _is_header(line: bytes, below: bytes, options: Options) -> bool:
    """Whether what looks like a comment, as "% time,calls" does, names the columns below it."""
    if not re.match(rb"\s*[%;-]", line):
        return False
    if any(line.count(mark) == below.count(mark) > 0 for mark in b",;\t|"):
        return not re.match(rb"\s*[\"']?[A-Za-z_]+[\"']?[,;\t|][^\d]*$", below)
    words = line.decode(errors="replace").casefold().split()
    names = {name.casefold() for name in options.required.values() if not name.isdecimal()}
    return len(words) == len(below.split()) and bool(names.intersection(words))


def numbered_lines(first: Chunk, rest: Iterator[Chunk]) -> Iterator[tuple[int, str]]:
    """Yield every line of a file with its number."""
    for chunk in itertools.chain([first], rest):
        yield from chunk.numbered()


def plain_lines(data: bytes) -> bytes:
    """Make every line end a line feed, and drop colour codes."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in data:
        data = _COLOUR.sub(b"", data)
    return data


def _chunk(data: bytes, first_line: int, *, is_last: bool) -> Chunk:
    data = plain_lines(data)
    return Chunk(data, first_line, _count(data, "\n"), is_last)


def _count(data: bytes, character: str, stop: int | None = None) -> int:
    """Count several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8)[:stop] == ord(character)))


def _end_of_rows(data: bytes) -> int:
    """Return the end of the last line that leaves no quotation open, or of the last line."""
    newline = b"\n" if b"\n" in data else b"\r"
    last = cut = data.rfind(newline, 0, -1) + 1  # A final CR may be half of a line end.
    quotes = _count(data, '"', cut) if b'"' in data else 0
    for _ in range(_MAX_QUOTED_LINES):
        if quotes % 2 == 0:
            return cut or last
        start = data.rfind(newline, 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', start, cut), start
    return last


def _utf8_blocks(source: ByteStream, encoding: str, options: Options) -> Iterator[bytes]:
    blocks = iter(source.read_some if source.is_live else lambda: source.read(CHUNK), b"")
    if encoding == "utf-8":
        yield from blocks
        return
    # A code page that was guessed wrongly can spoil a name, but never a digit.
    errors = "backslashreplace" if encoding in _CODE_PAGES else "strict"
    text = ""
    try:
        for more in codecs.iterdecode(blocks, encoding, errors):
            if len(text := text + more) >= CHUNK or source.is_live:
                yield text.encode()
                text = ""
    except UnicodeError as error:
        raise ValueError(
            f"the text is cut short or is not {encoding} ({getattr(error, 'reason', error)}); "
            f"name its encoding with {options.spell('encoding')}"
        ) from None
    yield text.encode()


def _encoding_of(head: bytes, options: Options, findings: Findings) -> str:
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if known := marked or options.encoding:
        return known
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and head[low::2].count(0) < len(head) / 100:
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > len(head) / 20 and not options.delimiter:
        raise ValueError("the file is neither text nor Parquet, Arrow, .npy or a stored sketch")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 2 * text.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", text)):
        return "utf-8"
    encoding = _guess_code_page(head, options)
    if options.by:
        findings.remark(
            "encoding",
            f"The text is not UTF-8, and was read as {encoding}. "
            f"If names look wrong, pass {options.spell('encoding')}.",
        )
    return encoding


def _guess_code_page(head: bytes, options: Options) -> str:
    """Prefer a code page in which the columns that were asked for appear."""
    from charset_normalizer import from_bytes

    names = [name.casefold() for name in options.required.values() if not name.isascii()]
    for page in _CODE_PAGES if names else ():
        if all(name in head.decode(page, "replace").casefold() for name in names):
            return page
    # Western text has lone accented letters, and too few of them for statistics to tell.
    if not re.search(rb"[\x80-\xff]{3}", head):
        return _CODE_PAGES[0]
    best = from_bytes(head[: head.rfind(b"\n") + 1] or head, cp_isolation=_CODE_PAGES).best()
    return _CODE_PAGES[0] if best is None else codecs.lookup(best.encoding).name
