"""Start Spark on loopback, or say why it cannot be."""

import contextlib
import importlib.util
import os
import shutil
import socket
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support import ROOT

# A short run is over before the JVM's best compiler has paid for itself.
QUICK = {
    f"spark.{process}.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    for process in ("driver", "executor")
}


def require(*modules):
    absent = [name for name in modules if importlib.util.find_spec(name) is None]
    if not shutil.which("java") and "JAVA_HOME" not in os.environ:
        absent.append("Java")
    if absent:
        stop = pytest.fail if os.environ.get("TAILFAST_REQUIRE_TOOLS") == "1" else pytest.skip
        stop(f"needs {' and '.join(absent)}; `make spark` installs all but Java")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def started(master, settings=()):
    require("pyspark")
    import pyspark
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        # A local cluster writes into its home, so it gets one outside the installed package.
        for name in ("bin", "jars"):
            Path(folder, name).symlink_to(Path(pyspark.__file__).with_name(name))
        for name, value in {
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_LOCAL_HOSTNAME": "localhost",
            "SPARK_HOME": folder,
            "SPARK_SCALA_VERSION": "2.13",  # A local cluster's launcher cannot tell by itself.
            "PYSPARK_PYTHON": sys.executable,
            "PYTHONPATH": str(ROOT),
        }.items():
            patch.setenv(name, value)
        common = {
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.warehouse.dir": f"{folder}/warehouse",
            "spark.executorEnv.PYTHONPATH": str(ROOT),
        }
        session = (
            SparkSession.builder.master(master).config(map=common | dict(settings)).getOrCreate()
        )
        try:
            yield session
        finally:
            session.stop()
            _end_jvm(pyspark.SparkContext)


def _end_jvm(context):
    """PySpark would keep it for the next session, with this one's home and settings."""
    gateway, context._gateway, context._jvm = context._gateway, None, None
    gateway.shutdown()
    gateway.proc.stdin.close()  # Its signal to exit.
    gateway.proc.wait()
