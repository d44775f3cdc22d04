"""Report how many rows have been read to the caller's `progress` callback."""

from collections.abc import Callable

Progress = Callable[[int, int | None], object]


class Meter:
    """Tell the caller's function how far a run is. It never goes back, and never repeats itself."""

    def __init__(self, progress: Progress | None = None) -> None:
        check_progress(progress)
        self._progress = progress
        self._last: tuple[int, int | None] = (0, None)

    @property
    def is_watched(self) -> bool:
        """Whether anyone is told."""
        return self._progress is not None

    @property
    def has_reported(self) -> bool:
        """Whether anyone has been told yet."""
        return self._last != (0, None)

    def report(self, done: int, total: int | None) -> None:
        """Say that `done` of `total` are done. The total is None while it is unknown."""
        if self._progress is not None and done >= self._last[0] and (done, total) != self._last:
            self._last = done, total
            self._progress(done, total)

    def finish(self) -> None:
        """Say that all is done."""
        total = self._last[1] or self._last[0] or 1
        self.report(total, total)


def check_progress(progress: object) -> None:
    """Refuse a `progress` that cannot be called."""
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of (done, total), not {progress!r:.60}")
