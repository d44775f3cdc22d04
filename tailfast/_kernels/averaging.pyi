from enum import IntEnum

from tailfast._base.types import Floats

class Shape(IntEnum):
    RANK_POWER = 0
    LEVEL_POWER = 1
    LOG_DEPTH = 2
    DEPTH = 3
    SHIFTED = 4
    LOGNORMAL = 5

class Models:
    def __init__(self, tails: Floats, bodies: Floats) -> None: ...
    def average(
        self, segments: Floats, noise: float = 1
    ) -> tuple[float, float, float, float, float, int]: ...
    def components(self, segments: Floats) -> Floats: ...
