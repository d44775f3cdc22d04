import os
import signal
import threading

import numpy as np
import pytest

import tailfast as tf
from tailfast._summaries.contents import Contents


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("buffered", [0, 5])
def test_a_child_can_use_a_sketch_that_another_thread_was_updating(monkeypatch, buffered):
    sketch, inside, forked = tf.Sketch(), threading.Event(), threading.Event()
    sketch.update([1, 2, 3])
    for value in range(buffered):
        sketch.add(value)
    adding = Contents.adding

    def slow_adding(*arguments):
        if threading.current_thread() is updater:
            inside.set()
            forked.wait()
        return adding(*arguments)

    monkeypatch.setattr(Contents, "adding", slow_adding)
    updater = threading.Thread(target=sketch.update, args=[np.arange(40)])
    updater.start()
    inside.wait()
    if not (child := os.fork()):
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(20)
            sketch.update([7])
            os._exit(sketch.n)
        finally:
            os._exit(255)
    forked.set()
    updater.join()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3 + buffered + 1
    assert sketch.n == 3 + buffered + 40
