"""Read a pipe that is still being written, without waiting for a full block."""

import io
import os
import select
import stat
import sys
import time
from collections.abc import Callable
from typing import IO, Protocol

_ENOUGH_LINES = 300  # As many as are looked at to tell a format.
_MOST = 1 << 20
_POLL, _GATHER, _SILENCE = 0.1, 0.05, 1.0  # Seconds.


class Listener(Protocol):
    """Whoever waits for a pipe."""

    is_stopped: bool  # The pipe then ends with the last whole line that it holds.

    def rest(self) -> None:
        """Hear that the pipe has fallen silent."""


def is_pipe(file: IO[bytes]) -> bool:
    """Whether reading a file may have to wait for a writer."""
    try:
        return not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except (OSError, io.UnsupportedOperation):
        return False


class Pipe:
    """Gives what has arrived. The first read waits until `is_enough` accepts the lines."""

    def __init__(
        self, file: IO[bytes], listener: Listener, is_enough: Callable[[bytes], bool]
    ) -> None:
        self._number, self._listener, self._is_enough = file.fileno(), listener, is_enough
        self._unread: bytes | None = None
        self._has_ended = False
        self._stump = b""  # The start of a line.

    def read(self, size: int) -> bytes:
        """Return up to `size` bytes. There are none only at the end."""
        if self._unread is None:
            self._unread = self._start()
        data = self._unread or self._arrived()
        self._unread = data[size:]
        return data[:size]

    @property
    def has_ended(self) -> bool:
        """Whether all has been read."""
        return self._has_ended and not self._unread

    def _start(self) -> bytes:
        data = b""
        while more := self._arrived():
            data += more
            if self._has_ended or len(data) >= _MOST or data.count(b"\n") >= _ENOUGH_LINES:
                break
            if self._is_enough(data):
                break
        return data

    def _arrived(self) -> bytes:
        """Wait for whole lines. The writer's end finishes one, but the listener's may cut it."""
        while not self._has_ended:
            data = self._stump + self._bytes()
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1
            if (self._has_ended and not self._listener.is_stopped) or len(data) - end > _MOST:
                end = len(data)
            self._stump = data[end:]
            if end:
                return data[:end]
        return b""

    def _bytes(self) -> bytes:
        """Wait for bytes, and take along those that follow at once."""
        silent_at = time.monotonic() + _SILENCE
        while not (is_stopped := self._listener.is_stopped) and not self._is_ready(_POLL):
            if time.monotonic() > silent_at:
                silent_at = float("inf")
                self._listener.rest()
        pieces, size, deadline = [], 0, time.monotonic() + _GATHER
        while size < _MOST and self._is_ready(max(deadline - time.monotonic(), 0)):
            pieces.append(os.read(self._number, _MOST))
            size += len(pieces[-1])
            if not pieces[-1] or sys.platform == "win32":
                break
        self._has_ended = is_stopped or not pieces or not pieces[-1]
        return b"".join(pieces)

    def _is_ready(self, seconds: float) -> bool:
        # Windows cannot poll a pipe, so there a read waits.
        return sys.platform == "win32" or bool(select.select([self._number], [], [], seconds)[0])
