import numpy as np
import pyarrow as pa
import pytest

from tailfast._io.times import read_times


@pytest.mark.parametrize(
    "text",
    [
        "2024/01/03 09:05",
        "3.1.2024 9:05:00",
        "3-Jan-2024 09:05",
        "January 3, 2024 09:05",
        "03/Jan/2024:02:05:00 -0700",
        "2024-01-03 09:05:00 UTC",
    ],
)
def test_dates_with_one_reading(text):
    assert read_times(pa.array([text]), str) == np.datetime64("2024-01-03T09:05")


@pytest.mark.parametrize("text", ["3/1/2024", "3.1.24", "3 Jan 2024 9:05 PM", "1,500", "1e999"])
def test_other_times_are_refused(text):
    with pytest.raises(ValueError, match="is not a time"):
        read_times(pa.array([text]), str)
