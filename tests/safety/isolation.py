"""Run a test's body in a process of its own, where it may limit or measure memory."""

import os
import subprocess
import sys


def run_alone(function, **environment):
    """Call a module's `function` in a new interpreter, and fail with its output if it does."""
    code = f"from {function.__module__} import {function.__name__} as function; function()"
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-P", "-X", "faulthandler", "-c", code],
        env=os.environ | settings | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
