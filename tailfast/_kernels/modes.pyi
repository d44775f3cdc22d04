# The stub of src/fit/modes.pyx, which says what each does.

from typing import Any

def modes_of(survival: Any) -> list[dict[str, float]]: ...
