"""The time up to which a stream's rows are taken to have arrived, judged from their own times."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailfast._base.types import Floats

_WITNESSES = 3  # So many rows in a row must reach a time, so that one wrong clock moves nothing.
_LONGEST_LAG = 0.25  # Of a window.
NEAR = 2  # Windows.


class Watermark:
    """Follows the times of rows. It depends on their order, but not on how they are batched.

    It lags the newest time by the longest delay that any row has had, up to a quarter of a window.
    A log that is stamped with each request's start writes its slowest requests last.
    """

    def __init__(self, window: float) -> None:
        self._window = window
        self._recent = np.full(_WITNESSES - 1, -np.inf)
        self._newest, self._lag, self.time = -np.inf, 0.0, -np.inf

    def after_each(self, times: Floats) -> Floats:
        """Take in some times, and return the watermark after each."""
        joined = np.r_[self._recent, times]
        witnessed = sliding_window_view(joined, _WITNESSES).min(axis=1)
        newest = np.maximum.accumulate(np.maximum(witnessed, self._newest))
        delays = np.where(newest - times <= _LONGEST_LAG * self._window, newest - times, 0)
        lags = np.maximum.accumulate(np.maximum(delays, self._lag))
        marks = np.maximum.accumulate(np.maximum(newest - lags, self.time))
        self._recent = joined[1 - _WITNESSES :]
        self._newest, self._lag, self.time = newest[-1], lags[-1], marks[-1]
        return marks

    def trust_last(self) -> None:
        """Take the last row's time without witnesses, if it is near those of the rows before."""
        known = self._newest if self._newest > -np.inf else self._recent[-2]
        if self._recent[-1] <= known + NEAR * self._window:
            self.time = max(self.time, self._recent[-1] - self._lag)
