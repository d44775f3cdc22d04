"""The packets that ping lost, from its summary or else from the gaps among its sequence numbers."""

import re

import numpy as np

from tailfast._io.findings import Findings

# The words may be translated. Windows has three counts, and the others two before the share.
_SUMMARY = re.compile(
    rb"\n *(?:(\d{1,18}) [^\d,\n]+, (\d{1,18}) [^\d,\n]+,[^\n]*%"
    rb"|[^\s\d]+ ?: [^=\n]+= (\d{1,18}), [^=\n]+= (\d{1,18}), [^=\n]+= \d|PING )"
)
_NUMBER = re.compile(rb"[sr]eq[= ](\d{1,9})")
_REPLY = re.compile(r"=\d[\d.,]* ?(?:ms|мс)".encode())
_TIMED_OUT = re.compile(rb"Request timed out|General failure")
_UNREACHABLE = re.compile(rb"Reply from [^\n=]*(?:unreachable|expired)")
_WRAP = 1 << 16
_MOST_LATE = 100  # A number that falls by more begins another run of ping.


class PingLosses:
    """Goes through the lines of one file, which may hold several runs of ping."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._start()

    def _start(self) -> None:
        self._numbers: list[np.ndarray] = []
        self._replies = self._timed_out = self._unreachable = 0

    def add(self, lines: bytes) -> None:
        """Take in whole lines."""
        lines, start = b"\n" + lines, 0
        for border in _SUMMARY.finditer(lines):
            self._count(lines[start : border.start()])
            start = border.end()
            if counts := list(map(int, filter(None, border.groups()))):
                # Windows counts a router's refusal as a reply.
                lost = max(counts[0] - counts[1], 0) + self._unreachable
                self._findings.lose(lost, "ping's summary")
                self._start()
            else:
                self.close()
        self._count(lines[start:])

    def close(self) -> None:
        """Count the losses of a run that has no summary."""
        numbers = np.concatenate([np.empty(0, np.int64), *self._numbers])
        if numbers.size:
            steps = np.diff(numbers, prepend=numbers[0])
            steps[steps < -_WRAP // 2] += _WRAP
            runs = np.split(np.cumsum(steps), np.flatnonzero(steps < -_MOST_LATE))
            sent = sum(int(np.ptp(run)) + 1 for run in runs)
            self._findings.lose(max(sent - self._replies, 0), "gaps in icmp_seq")
        elif lost := self._timed_out + self._unreachable:
            self._findings.lose(lost, "requests that timed out")
        self._start()

    def _count(self, lines: bytes) -> None:
        self._numbers.append(np.fromiter(map(int, _NUMBER.findall(lines)), np.int64))
        self._replies += len(_REPLY.findall(lines)) - lines.count(b"(DUP!)")
        self._timed_out += len(_TIMED_OUT.findall(lines))
        self._unreachable += len(_UNREACHABLE.findall(lines))
