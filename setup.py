"""Compile the kernels. Everything else about the package is in pyproject.toml."""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCE = Path("src")
CHECKED = os.environ.get("TAILFAST_BOUNDSCHECK") == "1"
SANITIZED = os.environ.get("TAILFAST_SANITIZE") == "1"
# Each kind of build has its own folder, so that none takes another's files as up to date.
BUILD = "build" + "/checked" * CHECKED + "/sanitized" * SANITIZED

# No -march: src/simd names its instruction sets function by function. No fused multiply-add
# either, so that a result does not depend on the processor.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow"] if SANITIZED else []
if SANITIZED:
    # Python's own flags define signed overflow, which would hide it. Not every compiler does so.
    FLAGS += [*SANITIZERS, "-fno-sanitize-recover=all", "-fno-wrapv", "-O1", "-g1"]


def paths(pattern: str) -> list[str]:
    """List the files under src/ that match `pattern`."""
    return sorted(path.as_posix() for path in SOURCE.glob(pattern))


def extension(module: str) -> Extension:
    """Describe the module of tailfast._kernels that one .pyx file becomes."""
    name = Path(module).stem
    return Extension(
        f"tailfast._kernels.{name}",
        sources=[module, *(paths("simd/*.c") if name == "dispatch" else [])],
        depends=["setup.py", *paths("simd/*.h")],
        include_dirs=[SOURCE.as_posix()],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZERS,
    )


def staged_declarations() -> str:
    """Copy each module's own .pxd to where Cython looks for it: under the module's full name."""
    package = Path(BUILD, "include", "tailfast", "_kernels")
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir(parents=True)
    for declarations in SOURCE.glob("*/*.pxd"):
        if declarations.with_suffix(".pyx").exists():
            shutil.copy2(declarations, package)
    return f"{BUILD}/include"


if __name__ == "__main__":  # Cython's worker processes may import this file.
    setup(
        ext_modules=cythonize(
            [extension(module) for module in paths("**/*.pyx")],
            build_dir=f"{BUILD}/cython",
            include_path=[staged_declarations(), *paths("*")],
            nthreads=os.cpu_count() or 1,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "show_performance_hints": not CHECKED,
                "wraparound": False,
                "cdivision": True,
            },
        ),
        options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
    )
