"""A frame for a function that takes nothing else, and may choose its columns by their names."""

from collections.abc import Hashable, Sequence
from typing import Self

from tailfast._base.types import Data
from tailfast._data.frames import Frame


class NamedFrame(Frame):
    """A `Frame` that shows its `names`."""

    def __init__(self, source: Data, names: Sequence[Hashable]) -> None:
        super().__init__(source, names)
        self.names = list(names)

    @classmethod
    def expected(cls, data: Data, expectation: str) -> Self:
        """Return `data` as a frame, or refuse it with words that say what was expected."""
        try:
            frame = cls.of(data, is_expected=True)
        except TypeError:
            raise TypeError(f"{expectation}, not {type(data).__name__}") from None
        assert isinstance(frame, cls)
        return frame
