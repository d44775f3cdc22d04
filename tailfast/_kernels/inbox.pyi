# The stub of src/core/inbox.pyx, which says what each does.

from collections.abc import Callable

from tailfast._base.types import Floats, Ints

__pyx_capi__: dict[str, object]

class Pending:
    def contents(self) -> tuple[int, Floats, Floats, Floats, Ints]: ...

class Inbox:
    handle: int
    is_torn: bool
    taken: Pending | None
    def __init__(self, depth: int, tail: str, endpoint: float, omits_nan: bool) -> None: ...
    def close(self) -> None: ...
    def take(self) -> None: ...
    def renew_lock(self) -> None: ...
    def call_during_update(self, action: Callable[[], object]) -> object: ...
