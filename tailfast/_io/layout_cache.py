"""Cache the detected layout of files that begin alike, as the thousands in one folder do."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_ENOUGH = 20  # Files that must have agreed.
_MOST_KINDS = 100


class LayoutCache:
    """What earlier files turned out to be, by how they begin."""

    def __init__(self) -> None:
        self._found: dict[Hashable, tuple[Hashable, Any]] = {}
        self._agreed: Counter[Hashable] = Counter()

    def __deepcopy__(self, memo: object) -> "LayoutCache":
        return self  # A trial of some rows copies their reader, and never changes these.

    def get(
        self, start: Hashable, find: Callable[[], T], fingerprint: Callable[[T], Hashable]
    ) -> T:
        """Return what `find` does, or did for enough files with this `start` and one `fingerprint`.

        A later file is then read as the rest of those. A fingerprint of None is never cached.
        """
        if self._agreed[start] >= _ENOUGH:
            earlier: T = self._found[start][1]
            return earlier
        own = fingerprint(found := find())
        if own is not None and (start in self._found or len(self._found) < _MOST_KINDS):
            if self._found.setdefault(start, (own, found))[0] != own:
                self._found[start], self._agreed[start] = (own, found), 0
            self._agreed[start] += 1
        return found
