# The stub of src/core/table_rows.pyx, which says what each does.

from enum import IntEnum

class Flaw(IntEnum):
    SOUND = 0
    INFINITE = 1
    EMPTY = 2
    CONSTANT = 3
    NOT_POSITIVE = 4
    TOO_SMALL = 5
