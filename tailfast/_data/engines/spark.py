"""Reduce a Spark DataFrame. Only the DataFrame API is used, so Spark Connect works too.

The first stage reduces each partition where it lies. A shuffle then brings the summaries of each
branch together, the second stage merges them, and one outcome for each branch reaches the driver.
Summaries travel as pickles, as PySpark's own functions do.
"""

import itertools
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

from tailfast._base.progress import Meter
from tailfast._data.engines.query import Projection, Query
from tailfast._data.engines.steps import FAN_IN, R, S, merge_all, reduce_chunks

T = TypeVar("T")
Piece = tuple[int, Any]  # The number of a branch, and what goes to it.

_PIECES = "branch int, piece binary"
_REFUSED = -1  # The branch of an error.
_USUAL_BRANCHES = 200  # Spark's default, for a platform whose setting is no number.
_POLL_SECONDS = 0.2


class SparkFrame(Query):
    """A DataFrame of PySpark, classic or Connect."""

    def __init__(self, frame: Any) -> None:
        self._frame, self.names = frame, frame.columns

    def fold(self, start: Callable[[], R], projection: Projection, meter: Meter) -> R:
        """Merge the partitions' summaries in a tree, whose root is the driver."""
        deal = partial(_to_own_branch, self._branch_count())
        return merge_all(start, self._run(start, projection, deal, lambda merged: merged, meter))

    def fold_by_key(
        self,
        start: Callable[[], S],
        projection: Projection,
        finish: Callable[[S, int], T],
        meter: Meter,
    ) -> list[T]:
        """Merge the summaries of each shard of the groups on an executor, and `finish` it there."""
        count = self._branch_count()
        deal = partial(_to_every_branch, count)
        return self._run(start, projection, deal, lambda shard: finish(shard, count), meter)

    def _branch_count(self) -> int:
        setting = self._frame.sparkSession.conf.get("spark.sql.shuffle.partitions")
        return int(setting) if setting.isdigit() else _USUAL_BRANCHES

    def _run(
        self,
        start: Callable[[], R],
        projection: Projection,
        deal: Callable[[R], Iterable[Piece]],
        finish: Callable[[R], T],
        meter: Meter,
    ) -> list[T]:
        def reduce(batches: Iterator[Any]) -> Iterable[Piece]:
            return deal(reduce_chunks(start, projection.arrow_chunks(batches)))

        def merge(batches: Iterator[Any]) -> Iterable[Piece]:
            for branch, pieces in itertools.groupby(_rows(batches), lambda row: row[0]):
                yield branch, finish(merge_all(start, (_unpack(piece) for _, piece in pieces)))

        numbered = self._frame.toDF(*(f"c{at}" for at in range(len(self.names))))
        selected = numbered.select([f"c{at}" for at in projection.positions])
        pieces = selected.mapInArrow(partial(_task, reduce), _PIECES)
        branches = pieces.repartition("branch").sortWithinPartitions("branch")
        outcomes = branches.mapInArrow(partial(_task, merge), _PIECES)
        rows = _watched(outcomes, meter) if meter.is_watched else outcomes.collect()
        return [_unpack(row.piece) for row in sorted(rows, key=lambda row: row.branch)]


def _to_own_branch(count: int, reducer: Any) -> list[Piece]:
    from pyspark import TaskContext

    return [(TaskContext.get().partitionId() // FAN_IN % count, reducer)]


def _to_every_branch(count: int, reducer: Any) -> Iterable[Piece]:
    return enumerate(reducer.split(count))


def _task(
    step: Callable[[Iterator[Any]], Iterable[Piece]], batches: Iterator[Any]
) -> Iterator[Any]:
    """Run a step on an executor.

    A refusal of the data travels on as a piece. Raised here, it would be tried again in vain, and
    reach the caller as another type of error, inside a trace of the JVM.
    """
    try:
        for branch, piece in step(batches):
            yield _pack(branch, piece)
    except (ValueError, TypeError) as refusal:
        yield _pack(_REFUSED, refusal)


def _pack(branch: int, piece: Any) -> Any:
    import pyarrow as pa

    columns = pa.array([branch], pa.int32()), pa.array([pickle.dumps(piece)], pa.binary())
    return pa.record_batch(list(columns), names=["branch", "piece"])


def _unpack(data: bytes) -> Any:
    piece = pickle.loads(data)
    if isinstance(piece, Exception):
        raise piece
    return piece


def _rows(batches: Iterator[Any]) -> Iterator[tuple[int, bytes]]:
    for batch in batches:
        for branch, piece in zip(*batch.columns, strict=True):
            yield branch.as_py(), piece.as_py()


def _watched(frame: Any, meter: Meter) -> list[Any]:
    """Collect `frame`, and report the tasks that are done. Each client has its own way to tell."""
    is_remote = type(frame).__module__.startswith("pyspark.sql.connect")
    return (_collect_remote if is_remote else _collect_classic)(frame, meter)


def _collect_remote(frame: Any, meter: Meter) -> list[Any]:
    caller = threading.current_thread()

    def report(stages: Any, **_: Any) -> None:
        if stages and threading.current_thread() is caller:  # A session tells of all its queries.
            done = sum(stage.num_completed_tasks for stage in stages)
            meter.report(done, sum(stage.num_tasks for stage in stages))

    frame.sparkSession.registerProgressHandler(report)
    try:
        return list(frame.collect())
    finally:
        frame.sparkSession.removeProgressHandler(report)


def _collect_classic(frame: Any, meter: Meter) -> list[Any]:
    import uuid
    from concurrent.futures import ThreadPoolExecutor, wait

    from pyspark import inheritable_thread_target

    session, tag = frame.sparkSession, f"tailfast-{uuid.uuid4()}"
    context = session.sparkContext
    tracker = context.statusTracker()

    def collect() -> list[Any]:
        context.setLocalProperty("spark.jobGroup.id", tag)
        return list(frame.collect())

    def report() -> None:
        jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup(tag)))
        stages = filter(None, (tracker.getStageInfo(at) for job in jobs for at in job.stageIds))
        # A job also lists the stages that it skips, because an earlier job has run them.
        begun = [stage for stage in stages if stage.numActiveTasks or stage.numCompletedTasks]
        if begun:
            meter.report(sum(s.numCompletedTasks for s in begun), sum(s.numTasks for s in begun))

    with ThreadPoolExecutor(1) as pool:
        rows = pool.submit(inheritable_thread_target(session)(collect))
        try:
            while wait([rows], _POLL_SECONDS).not_done:
                report()
        finally:
            while not rows.done():  # The query may start another job after one is cancelled.
                context.cancelJobGroup(tag)
                wait([rows], _POLL_SECONDS)
        report()
        return list(rows.result())
