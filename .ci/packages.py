"""Install the last commit from an sdist, a wheel and a git URL, each in a clean environment.

python .ci/packages.py [sdist] [wheel] [git] [newest] [free-threaded]

The last two build a wheel for another Python, which micromamba fetches. They run only if named.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import venv
import zipfile
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD_FILES = {"LICENSE", "MANIFEST.in", "README.md", "pyproject.toml", "setup.py"}
METADATA = re.compile(r"PKG-INFO$|setup\.cfg$|tailfast[^/]*\.(egg|dist)-info/")
# The tests that use NumPy and SciPy most, and do not need the command.
# The pickles in tests/released were made with NumPy 2, which the oldest NumPy cannot read.
CORE_TESTS = ["analysis", "data", "diagnostics", "fit", "methods", "results", "rules", "summaries"]
CORE_TESTS += ["test_bad_input.py", "test_capi.py", "test_papers.py"]
INSTALL = "install", "--quiet", "--no-compile", "--only-binary=numpy,scipy"
TEST_TOOLS = "pytest", "hypothesis", "Cython", "setuptools"
PYTHONS = {"newest": "python=3.15.*=*_cp315", "free-threaded": "python=3.14.*=*_cp314t"}
# What a Python is likeliest to break: threads, the C interface, pickles and signatures.
QUICK_TESTS = ["safety/test_shared.py", "test_capi.py", "summaries/test_sketch.py", "released"]


def run(*command: object) -> None:
    """Show a command, run it, and stop if it fails."""
    words = list(map(str, command))
    print("+", *words, flush=True)
    if subprocess.run(words).returncode:
        sys.exit(f"Failed: {' '.join(words)}")


def environment(name: str, *requirements: object) -> Path:
    """Make an environment that holds only `requirements`, and return its Python."""
    venv.create(name, symlinks=True)
    python = Path(name, "bin", "python").absolute()
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, *INSTALL, *requirements)
    return python


def check_contents(archive: Path, found: set[str], expected: set[str]) -> None:
    found = {name for name in found if not METADATA.match(name)}
    if found != expected:
        lacks, foreign = sorted(expected - found), sorted(found - expected)
        sys.exit(f"{archive.name} lacks {lacks}, and should not hold {foreign}")


def committed(*folders: str) -> set[str]:
    files = subprocess.check_output(["git", "-C", "clone", "ls-files", *folders], text=True)
    return set(files.splitlines())


def oldest_dependencies() -> list[str]:
    """Pin each dependency to its declared lower bound."""
    declared = tomllib.loads(Path("clone/pyproject.toml").read_text())["project"]["dependencies"]
    if unbounded := [name for name in declared if not re.fullmatch(r"[\w-]+>=[\d.]+", name)]:
        sys.exit(f"Cannot tell the oldest version of {unbounded}")
    return [name.replace(">=", "==") for name in declared]


def check_sdist() -> None:
    """With the newest NumPy and SciPy and nothing else; and the types, as a user sees them."""
    (sdist,) = Path("dist").glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        found = {member.name.partition("/")[2] for member in archive if member.isfile()}
    check_contents(sdist, found, BUILD_FILES | committed("src", "tailfast"))
    python = environment("from-sdist", sdist)
    run(python, "clone/.ci/smoke.py")
    mypy = sys.executable, "-m", "mypy", "--strict", "--python-executable", python
    run(*mypy, "clone/.ci/typed_user.py")


def check_wheel() -> None:
    """With the oldest NumPy and SciPy, through the tests that need no extra."""
    (wheel,) = Path("dist").glob("*.whl")
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    names = ["runtime", *(pyx.stem for pyx in Path("clone/src").rglob("*.pyx"))]
    kernels = {f"tailfast/_kernels/{name}{suffix}" for name in names}
    with zipfile.ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if not name.endswith("/")}
    check_contents(wheel, found, committed("tailfast") | kernels)
    python = environment("from-wheel", wheel, *oldest_dependencies(), *TEST_TOOLS, "numba")
    run_tests(python, CORE_TESTS)


def run_tests(python: Path, names: list[str]) -> None:
    run(python, "clone/.ci/smoke.py")
    # Without the package's source beside them, the tests can import only the wheel.
    for folder in "tests", "tools", "bench", "docs", "examples":
        shutil.copytree(Path("clone", folder), folder, dirs_exist_ok=True)
    for file in "pyproject.toml", ".ci/without_extras.py":
        shutil.copy(Path("clone", file), ".")
    run(python, "-m", "pytest", "-q", "-p", "without_extras", *(f"tests/{name}" for name in names))


def check_python(name: str) -> None:
    """With another Python, on kernels that are compiled without optimisation to save time."""
    if shutil.which("micromamba") is None:
        sys.exit(f"The check {name!r} needs micromamba, to fetch {PYTHONS[name]}")
    prefix = Path(name).absolute()
    channel = "--override-channels", "--channel", "conda-forge"
    run("micromamba", "create", "--quiet", "--yes", "-p", prefix, *channel, PYTHONS[name], "pip")
    python = prefix / "bin" / "python"
    os.environ["TAILFAST_QUICK_BUILD"] = "1"
    run(python, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", prefix, "./clone")
    del os.environ["TAILFAST_QUICK_BUILD"]
    (wheel,) = prefix.glob("*.whl")
    run(python, "-m", "pip", *INSTALL, wheel, *TEST_TOOLS)
    run_tests(python, QUICK_TESTS)


def check_git() -> None:
    """With the command."""
    url = Path("clone").absolute().as_uri().replace("///", "//localhost/")  # Old pips need a host.
    python = environment("from-git", f"tailfast[cli] @ git+{url}")
    run(python, "clone/.ci/smoke.py", "--command")


CHECKS = {"sdist": check_sdist, "wheel": check_wheel, "git": check_git}
CHECKS |= {name: partial(check_python, name) for name in PYTHONS}


def main(names: list[str]) -> None:
    if not set(names) <= set(CHECKS):
        sys.exit(__doc__)
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory(prefix="tailfast-packages-") as folder:
        os.chdir(folder)
        run("git", "-c", "advice.detachedHead=false", "clone", "--quiet", ROOT, "clone")
        if {"sdist", "wheel"} & set(names):  # This builds the sdist, and the wheel from that.
            run(sys.executable, "-m", "build", "-qq", "--outdir", "dist", "clone")
        for name in names:
            CHECKS[name]()


if __name__ == "__main__":
    main(sys.argv[1:] or ["sdist", "wheel", "git"])
