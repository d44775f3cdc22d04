"""Tell a file's format from its content, whatever its name."""

import re
from collections.abc import Iterator

from tailfast.io import columnar
from tailfast.io.batches import Batch
from tailfast.io.delimited import read_delimited
from tailfast.io.findings import Findings
from tailfast.io.json_lines import read_json_array, read_json_lines
from tailfast.io.options import Options
from tailfast.io.source import Source
from tailfast.io.text import read_chunks

_BINARY = {
    b"PAR1": columnar.read_parquet,
    b"ARROW1\0\0": columnar.read_arrow_file,
    b"\xff\xff\xff\xff": columnar.read_arrow_stream,
    b"\x93NUMPY": columnar.read_npy,
}
_UNREAD = {
    rb"PK\x03\x04": "a zip archive, an .npz or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it",
}
_COMMENTS = rb"\A(?:[ \t]*(?:(?://|#|```).*)?\n)*+\s*"
_TEXT = {
    _COMMENTS + rb'\{\s*["}]': read_json_lines,
    _COMMENTS + rb"\[\s*(?:\{|(?:-?\d[\d.eE+-]*|null)\s*,)": read_json_array,
}


def read_source(source: Source, options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield what one file holds."""
    for magic, read_binary in _BINARY.items():
        if source.head.startswith(magic):
            return read_binary(source, options, findings)
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, source.head):
            raise ValueError(f"the file is {kind}")
    chunks = read_chunks(source, options, findings)
    first = next(chunks)
    head = first.data[: 1 << 16]
    read_text = next((r for p, r in _TEXT.items() if re.search(p, head)), read_delimited)
    return read_text(first, chunks, options, findings)
