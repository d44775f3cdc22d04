# The stub of src/core/panes.pyx, which says what each does.

from tailfast._base.types import Ints

def find_panes(times: Ints, step: int, remainder: int, panes: Ints) -> tuple[int, int]: ...
