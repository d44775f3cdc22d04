# The stub of src/core/texts.pyx, which says what each does.

from typing import Any

from numpy.typing import NDArray

class Texts:
    def __len__(self) -> int: ...

class FixedTexts(Texts):
    def __init__(self, array: NDArray[Any]) -> None: ...

class ArrowTexts(Texts):
    def __init__(self, column: Any) -> None: ...
