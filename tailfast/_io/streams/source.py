"""The bytes of a file or of standard input, decompressed, with a look at how they begin."""

import bz2
import copy
import gzip
import io
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any

import pyarrow as pa

from tailfast._base.errors import DataError
from tailfast._io.streams.pipe import Pipe, is_pipe

# Deflate, of gzip and zip, reaches 1,032 to 1. Real data are far below that in any format.
MOST_INFLATION = 1100
FREE_INFLATION = 128 << 20

_HEAD = 1 << 16
_BLANK = re.compile(rb"(?:\xef\xbb\xbf)?\s*|(?:\xff\xfe|\xfe\xff)[\s\0]*")
_ADVICE = "read a copy, or wait until it is complete"
_LARGEST_READ = 1 << 20
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda raw: pa.CompressedInputStream(raw, "zstd"),
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


class Inflation:
    """How many bytes one file may yet inflate to, through all its layers."""

    def __init__(self) -> None:
        self._left = FREE_INFLATION

    def earn(self, size: int) -> None:
        """Allow for `size` more bytes of the file as it is stored."""
        self._left += MOST_INFLATION * size

    def spend(self, size: int) -> None:
        """Count `size` inflated bytes, or refuse them."""
        if size > self._left:
            raise too_inflated(MOST_INFLATION)
        self._left -= size


def too_inflated(limit: int) -> ValueError:
    """Return the error for a file that inflates more than any real data do."""
    return ValueError(
        f"it inflates to over {limit:,} times its size, which is the limit; if it is sound, unpack "
        "it first"
    )


class ByteStream(io.RawIOBase):
    """A stream whose `head` can be seen before it is read. Only its last read is short."""

    def __init__(
        self,
        stream: Any,
        advance: Callable[[int], None] = lambda size: None,
        file: IO[bytes] | None = None,
        inflation: Inflation | None = None,
    ) -> None:
        """Wrap a file as it is stored or, given the `inflation` of such a file, a layer of it."""
        self.advance = advance
        self.inflation = inflation or Inflation()
        self._count = self.inflation.spend if inflation else self.inflation.earn
        self._stream, self._file = stream, file
        self._unread = b""
        self.head = self._unread = (
            self.read_some() if isinstance(stream, Pipe) else self.read(_HEAD)
        )
        self.is_live = isinstance(stream, Pipe) and not stream.has_ended

    @property
    def is_blank(self) -> bool:
        """Whether it holds at most a byte-order mark and white space."""
        return not self.is_long and bool(_BLANK.fullmatch(self.head))

    @property
    def is_long(self) -> bool:
        """Whether more may follow the head."""
        return len(self.head) >= _HEAD

    def readable(self) -> bool:
        """Tell the decompressors that this can be read."""
        return True

    def read(self, size: int = -1) -> bytes:
        """Return the next `size` bytes, or all that remain."""
        size = sys.maxsize if size < 0 else size
        start, self._unread = self._unread[:size], self._unread[size:]
        pieces, size = [start] if start else [], size - len(start)
        # A stream reserves all that it is asked for, and a damaged file may declare any size.
        while size and (more := self._stream.read(min(size, _LARGEST_READ))):
            self.advance(len(more))
            self._count(len(more))
            pieces.append(more)
            size -= len(more)
        return b"".join(pieces)

    def read_some(self) -> bytes:
        """Return the next bytes, without waiting for any number of them."""
        if self._unread:
            return self.read(len(self._unread))
        self._count(len(more := self._stream.read(_LARGEST_READ)))
        return bytes(more)

    @contextmanager
    def seekable_file(self) -> Iterator[IO[bytes]]:
        """Give the file itself or, for a pipe or a compressed file, a temporary copy."""
        if self._file is not None:
            self.inflation.earn(self._file.seek(0, io.SEEK_END) - len(self.head))
            yield self._file
            return
        with tempfile.TemporaryFile() as file:
            shutil.copyfileobj(self, file)
            file.flush()
            yield file


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put the name of the file before any ValueError."""
    try:
        yield
    except ValueError as error:
        raise DataError("standard input" if file == "-" else file, ": ", str(error)) from None


@contextmanager
def open_source(
    file_name: str,
    advance: Callable[[int], None],
    follow: Callable[[IO[bytes]], Pipe] | None = None,
) -> Iterator[ByteStream]:
    """Open a file, or standard input for ``-``. `advance` hears how many bytes each read took.

    With `follow`, a pipe gives its lines as they come.
    """
    with ExitStack() as stack:
        if file_name == "-" and sys.stdin is None:
            raise ValueError("it is closed")
        file = sys.stdin.buffer if file_name == "-" else stack.enter_context(open(file_name, "rb"))
        watch = stack.enter_context(_ChangeGuard(file))

        def watched(size: int) -> None:
            watch.check_size()
            advance(size)

        stream = follow(file) if follow is not None and is_pipe(file) else file
        stored = ByteStream(stream, watched, file if file_name != "-" and file.seekable() else None)
        yield stack.enter_context(decompressed(stored))


class _ChangeGuard:
    """Refuses a file that shrinks or is written anew while it is read. It may grow, as logs do."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, 0
        self._is_regular = False
        with suppress(OSError, ValueError):  # Standard input may be no file at all.
            self._is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        self.check_size()
        self._start = self._read_start() if self._size >= _HEAD else None

    def __enter__(self) -> "_ChangeGuard":
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None or issubclass(kind, ValueError):  # The change is the cause of any damage.
            self.check_size()
            if self._start is not None and self._read_start() != self._start:
                raise ValueError(f"it was written anew while it was read; {_ADVICE}")

    def check_size(self) -> None:
        """Refuse a file that is shorter than it was."""
        size = os.fstat(self._file.fileno()).st_size if self._is_regular else 0
        if size < self._size:
            raise ValueError(
                f"it shrank from {self._size:,} to {size:,} bytes while it was read; {_ADVICE}"
            )
        self._size = size

    def _read_start(self) -> bytes | None:
        return os.pread(self._file.fileno(), _HEAD, 0) if hasattr(os, "pread") else None


@contextmanager
def decompressed(source: ByteStream) -> Iterator[ByteStream]:
    """Give `source` without one layer of compression, and report any damage as a ValueError."""
    decompress = next((d for m, d in _DECOMPRESSORS.items() if re.match(m, source.head)), None)
    try:
        if decompress is None:
            yield source
            return
        _try_head(source, decompress)
        with decompress(source) as stream:
            yield ByteStream(stream, inflation=source.inflation)
    except _DAMAGE as error:
        if getattr(error, "errno", None) or isinstance(error, MemoryError):
            raise
        raise ValueError(f"the file is damaged or cut short: {error}") from None


def _try_head(source: ByteStream, decompress: Callable[[Any], Any]) -> None:
    """Refuse a file whose first bytes alone inflate too far, before time goes into parsing."""
    allowed = copy.copy(source.inflation)
    with suppress(*_DAMAGE), decompress(io.BytesIO(source.head)) as stream:
        while size := len(stream.read(_LARGEST_READ)):
            allowed.spend(size)
