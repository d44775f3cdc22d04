from tailfast._types import Floats

def average(
    segments: Floats, tails: Floats, bodies: Floats, cutoff_prior: Floats
) -> tuple[float, float, float, Floats]: ...
