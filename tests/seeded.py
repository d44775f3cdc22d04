"""Hypothesis settings that try the same examples in every run."""

import os

from hypothesis import HealthCheck, settings

# For a long search by hand: TAILFAST_EXAMPLES=100 python -m pytest tests/safety tests/io
EFFORT = int(os.environ.get("TAILFAST_EXAMPLES", "1"))


def seeded(examples):
    return settings(
        max_examples=examples * EFFORT,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
