"""Build the manual's examples of calls from Cython, C and Numba."""

import ctypes
import importlib.util
import os
import re
import subprocess
import sys
import sysconfig

from tailfast import capi
from tests.support import ROOT

SETUP = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup

include = sys.argv.pop()
modules = cythonize(
    "in_cython.pyx",
    include_path=[] if include in sys.path else [include],  # An installed one needs no path.
    compiler_directives={"freethreading_compatible": True},
)
setup(ext_modules=[*modules, Extension("in_c", ["in_c.c"], include_dirs=[include])])
"""


def example(language):
    page = (ROOT / "docs" / "compiled.md").read_text(encoding="utf-8")
    (code,) = re.findall(rf"^```{language}\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    return code


def build(folder, more_cython="", more_c="", flags="-O0 -g0"):
    """Return the Cython module, and the C library, whose functions keep the GIL."""
    (folder / "in_cython.pyx").write_text(example("cython") + more_cython)
    (folder / "in_c.c").write_text(example("c") + more_c)
    command = [sys.executable, "-c", SETUP, "--quiet", "build_ext", "--inplace", capi.get_include()]
    environment = os.environ | {"CFLAGS": flags}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    spec = importlib.util.spec_from_file_location("in_cython", folder / f"in_cython{suffix}")
    module, library = importlib.util.module_from_spec(spec), ctypes.PyDLL(folder / f"in_c{suffix}")
    spec.loader.exec_module(module)
    assert library.prepare() == 0
    return module, library


def in_numba():
    names = {"__name__": "in_numba"}
    exec(example("python"), names)
    return names["watch"]
