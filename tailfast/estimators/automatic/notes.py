"""What `fit` tells the reader about the data."""

from tailfast.diagnostics.strays import Strays
from tailfast.estimators.automatic.posterior import Explanation
from tailfast.results.report import level
from tailfast.results.result import Note
from tailfast.summaries.survival import Survival


def cap_notes(explanation: Explanation, strays: Strays) -> tuple[float | None, list[Note]]:
    """Return the lowest cap, in the data's units, and a note for each kind found."""
    survival, hidden = explanation.stretch.survival, explanation.posterior.hidden
    restore = survival.orientation.restore
    cap, messages = None, []
    left_out = int(survival.ranks[strays.codes - 1]) if strays.codes else 0
    if strays.codes:
        codes = restore(survival.lows[: strays.codes])
        cap = float(codes[-1])
        named = ", ".join(f"{code:.12g}" for code in codes[-5:])
        messages.append(
            f"Values at {named} ({left_out:,} in all) lie far beyond the rest, as error codes do. "
            "The index and the quantiles leave them out."
        )
    if strays.cells > strays.codes:
        cap = restore(strays.pile_level)
        share = (survival.ranks[strays.cells - 1] - left_out) / survival.n
        messages.append(
            f"About {100 * share:.2g}% of the values pile up at {level(cap)}, as at a timeout."
        )
    elif hidden:
        cap = restore(float(survival.highs[strays.codes]))
        share = hidden / (survival.n + hidden)
        messages.append(
            f"The values stop at {level(cap)}, as if the top {100 * share:.2g}% had been cut off."
        )
    if len(messages) > bool(strays.codes):
        messages[-1] += (
            " The index is that of the tail before this cap, and quantiles stop where the data do."
        )
    return cap, [Note("capped", message) for message in messages]


def lumpy_note(lumpiness: float) -> Note:
    """Explain a wide interval."""
    return Note(
        "lumpy",
        f"The tail is rougher than independent values make it: about {lumpiness:,.0f} values carry "
        "the information of one. The interval allows for that.",
    )


def limit_notes(survival: Survival) -> list[Note]:
    """Warn of values that a bounded tail cannot hold."""
    if not (outside := survival.at_limit):
        return []
    message = (
        f"{outside:,} of the values are not {survival.orientation.side}. They count in n, but not "
        "in the tail; probabilities leave them out."
    )
    return [Note("at-limit", message)]
