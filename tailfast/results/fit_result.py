"""What `fit` returns."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tailfast.results.result import Result

Verdict: TypeAlias = Literal["power-law", "doubtful", "not-power-law"]


@dataclass(frozen=True, kw_only=True)
class FitResult(Result):
    """A `Result` that also says whether the tail is a power law at all.

    Attributes
    ----------
    verdict : {"power-law", "doubtful", "not-power-law"}
        Where it is not a power law, `alpha` is only the slope of the largest values seen.
    reason : str
        One sentence on why.
    cap : float or None
        The level of a timeout, cut-off or error code, in the data's units. The note `capped`
        describes it.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> tf.fit(np.random.default_rng(0).exponential(size=100_000)).verdict
    'not-power-law'
    """

    verdict: Verdict
    reason: str
    cap: float | None = None

    def _objection(self) -> str | None:
        return f"Not a power law. {self.reason}" if self.verdict == "not-power-law" else None

    def _premise_of_moments(self) -> str | None:
        premise = super()._premise_of_moments()
        return premise if premise is None or self.cap is None else "without the cap, "

    def _details(self) -> list[tuple[str, str]]:
        return [] if self._objection() else [("verdict", f"{self.verdict}. {self.reason}")]
