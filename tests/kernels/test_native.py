"""Run native/check.c on each instruction set, with the sanitizers, emulated where need be."""

import functools
import os
import platform
import shutil
import subprocess
from pathlib import Path

import pytest

from tailfast._kernels.dispatch import supported_instruction_sets
from tests.support import ROOT

pytestmark = pytest.mark.unsanitized  # It brings its own sanitizers, and uses no compiled module.

SIMD, NATIVE = ROOT / "src" / "simd", Path(__file__).parent / "native"
FLAGS = ["-O3", "-ffp-contract=off", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def require(is_present, what):
    if not is_present:
        give_up = pytest.fail if os.environ.get("TAILFAST_REQUIRE_TOOLS") == "1" else pytest.skip
        give_up(f"needs {what}")


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    @functools.cache
    def run(name):
        if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
            pytest.skip("needs Linux on x86-64")
        compiler, runner, flags = "cc", [], []
        if name == "neon":
            compiler, runner = (
                "aarch64-linux-gnu-gcc",
                ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
            )
            require(shutil.which(compiler) and shutil.which(runner[0]), f"{compiler} and qemu-user")
        elif name == "avx512" and name not in supported_instruction_sets():
            require(Path("/usr/include/simde").exists(), "SIMDe (Debian: libsimde-dev)")
            flags = ["-O1", "-Wno-psabi", "-include", NATIVE / "emulated_avx512.h"]
        elif name not in supported_instruction_sets():
            pytest.skip(f"this processor lacks {name}")
        program = tmp_path_factory.mktemp(name) / "check"
        sources = [NATIVE / "check.c", SIMD / f"{name}.c", f"-DKERNELS=tf_{name}", "-I", SIMD]
        if name == "avx512" and not flags:
            sources.append(SIMD / "avx2.c")  # It borrows a loop.
        subprocess.run([compiler, *FLAGS, *flags, *sources, "-lm", "-o", program], check=True)
        environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # That cannot run in qemu.
        done = subprocess.run([*runner, program], capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


@pytest.mark.parametrize("name", ["portable", "avx2", "avx512", "neon"])
def test_each_version_passes_and_gives_the_same_bits(check, name):
    assert check(name) == [name, check("portable")[1]]
