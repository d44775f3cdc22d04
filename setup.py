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
QUICK = os.environ.get("TAILFAST_QUICK_BUILD") == "1"  # It compiles fast, and runs slowly.
# Each kind of build has its own folder, so that none takes another's files as up to date.
BUILD = "build" + "/checked" * CHECKED + "/sanitized" * SANITIZED + "/quick" * QUICK
RUNTIME = "runtime"  # Cython's own helpers, which would be most of every module.

# No -march: src/simd names its instruction sets function by function. No fused multiply-add
# either, so that a result does not depend on the processor.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]
FLAGS += ["-fno-math-errno", "-fno-trapping-math"]  # So that roots and choices vectorise.
if sys.platform == "win32":
    FLAGS = ["/O2"]
elif QUICK:
    FLAGS += ["-O0"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow"] if SANITIZED else []
if SANITIZED:
    # Python's own flags define signed overflow, which would hide it. Not every compiler does so.
    FLAGS += [*SANITIZERS, "-fno-sanitize-recover=all", "-fno-wrapv", "-O1", "-g1"]


def paths(pattern: str) -> list[str]:
    """List the files under src/ that match `pattern`."""
    return sorted(path.as_posix() for path in SOURCE.glob(pattern))


def extension(name: str, *sources: str) -> Extension:
    """Describe a module of tailfast._kernels."""
    # Only these call the vector loops directly, so a change to a loop rebuilds no other.
    is_of_fit = any(Path(source).parent.name in ("fit", "forecast") for source in sources)
    loops = paths("simd/*.h") if name == "dispatch" else []
    loops += paths("core/bitonic.h") * (name in ("matrix_tops", "sorting"))
    loops += [*paths("fit/*.h"), *paths("forecast/*.h"), *paths("simd/elementary.h")] * is_of_fit
    return Extension(
        f"tailfast._kernels.{name}",
        sources=[*sources, *(paths("simd/*.c") if name == "dispatch" else [])],
        depends=["setup.py", *paths("simd/simd.h"), *paths("simd/versions.h"), *loops],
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
            [extension(RUNTIME), *(extension(Path(pyx).stem, pyx) for pyx in paths("**/*.pyx"))],
            shared_utility_qualified_name=f"tailfast._kernels.{RUNTIME}",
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
                "freethreading_compatible": True,  # So no kernel may count on the GIL as a lock.
            },
        ),
        options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
    )
