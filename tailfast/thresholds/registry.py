"""Every rule for k, by the name that `select_k` and `k=` accept."""

from collections.abc import Callable

from tailfast.thresholds.hall_welsh import hall_welsh
from tailfast.thresholds.rule import Choice

# Each takes a Tail, then its own options by keyword only.
RULES: dict[str, Callable[..., Choice]] = {
    "hall-welsh": hall_welsh,
}
