"""Spark with executors in processes of their own."""

import os

import pyarrow.parquet as pq
import pytest

from tests.data.telemetry import TABLE, of_arrays, of_frame
from tests.spark.sessions import QUICK, started

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_task_that_fails_and_is_retried_changes_nothing(tmp_path):
    (folder := tmp_path / "rows").mkdir()
    for number in range(2):
        pq.write_table(TABLE[number::2], folder / f"{number}.parquet")
    log = str(tmp_path / "attempts")

    def fail_once(batches):
        from pyspark import TaskContext

        task = TaskContext.get()
        with open(log, "a") as file:
            print(task.partitionId(), task.attemptNumber(), os.getppid(), file=file)
        for number, batch in enumerate(batches):
            # Late enough that some of its rows have gone on to be reduced.
            if (task.partitionId(), task.attemptNumber(), number) == (0, 0, 7):
                raise OSError("a disk has failed")
            yield batch

    settings = {
        "spark.sql.shuffle.partitions": "3",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.scheduler.maxRegisteredResourcesWaitingTime": "120s",
        "spark.cores.max": "2",
        "spark.locality.wait": "0",
    }
    with started("local-cluster[2, 1, 1024]", QUICK | settings) as spark:
        frame = spark.read.parquet(str(folder))
        assert of_frame("groups", frame.mapInArrow(fail_once, frame.schema)) == of_arrays("groups")
    with open(log) as file:
        attempts = [line.split() for line in file]
    assert sorted(attempt[:2] for attempt in attempts) == [["0", "0"], ["0", "1"], ["1", "0"]]
    assert len({attempt[2] for attempt in attempts}) == 2  # Each executor has its own Python.
