PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
DOCS_ENV := build/docs-env
SPARK := $(abspath $(VENV))/spark/bin/python
PROCESSES := --numprocesses=logical --maxprocesses=4 --dist=loadfile
KERNELS := $(wildcard src/*/*.*)

# $(call step,What it does,command). With QUIET, only a failed command shows itself and its output.
step = $(if $(QUIET),@echo "$(1)..."; log=$$($(2) 2>&1) || { printf '%s\n' '$(2)' "$$log" >&2; exit 1; },$(2))

.PHONY: build dev demo docs test spark lint sanitized-build sanitize packages pythons interface train bench clean

build: $(VENV)/.built $(VENV)/.installed

dev: build $(VENV)/.extra-test $(VENV)/.extra-lint

# A simulated incident, from the failed gate to build/demo/incident.html.
demo: QUIET := 1
demo: build $(VENV)/.extra-cli
	@$(BIN)/python examples/demo.py

# The manual as a searchable site, in build/site. A broken link or an unlisted page fails it.
docs: $(DOCS_ENV)/.tools
	$(DOCS_ENV)/bin/mkdocs build --strict

test: build $(VENV)/.extra-test
	$(BIN)/python -m pytest -q $(PROCESSES) $(if $(filter spark,$(MAKECMDGOALS)),--ignore=tests/spark) $(ARGS)

# Spark's tests, which need Java. PySpark is large, so only this stage installs it.
spark: build $(VENV)/.spark
	$(SPARK) -m pytest -q tests/spark $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(KERNELS))
	$(BIN)/mypy --strict tailfast
	$(BIN)/lint-imports

sanitized-build: $(VENV)/.tools
	.ci/sanitize $(BIN)/python build

# The kernels' tests, with bounds checks, AddressSanitizer and UBSan.
sanitize: sanitized-build $(VENV)/.extra-test
	.ci/sanitize $(BIN)/python test $(or $(ARGS),tests/kernels tests/safety tests/test_capi.py)

# Installs the last commit from an sdist, a wheel and a git URL.
packages: dev
	$(BIN)/python .ci/packages.py $(ARGS)

# A quick run on the newest Python and on a free-threaded one, which micromamba fetches.
pythons:
	$(PYTHON) .ci/packages.py $(or $(ARGS),newest free-threaded)

# Accepts additions to the public interface, and rewrites docs/reference.md.
interface: build $(VENV)/.extra-test
	$(BIN)/python -m tools.interface

# Trains the forecast's networks, on one core so that a seed gives the same bits. ARGS=priors tunes
# the priors of alpha.
train: build
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m tools.training $(ARGS)

bench: build $(VENV)/.extra-bench
	$(BIN)/python -m pytest -q --benchmark-quiet bench $(ARGS)

clean:
	rm -rf $(VENV) build *.egg-info tailfast/_kernels/*.so

# The build tools live in the environment, and every build shares one folder, so that only the
# kernels that changed are compiled. Left alone, each editable install would compile them all.
INCREMENTAL := DIST_EXTRA_CONFIG=$(abspath $(VENV))/build.cfg $(BIN)/python
INSTALL := $(INCREMENTAL) -m pip install --quiet --no-compile --no-build-isolation --editable

$(VENV)/.tools:
	$(call step,Creating $(VENV),$(PYTHON) -m venv $(VENV))
	$(call step,Installing the build tools,$(BIN)/python -m pip install --quiet "setuptools>=77" "Cython>=3.1")
	@touch $@

# The site needs no kernels, so MkDocs has an environment of its own.
$(DOCS_ENV)/.tools:
	$(PYTHON) -m venv $(DOCS_ENV)
	$(DOCS_ENV)/bin/python -m pip install --quiet "mkdocs>=1.6,<2"
	@touch $@

$(VENV)/build.cfg: | $(VENV)/.tools
	@printf '[build_ext]\nbuild_lib = build/inplace\n' > $@

$(VENV)/.built: $(VENV)/build.cfg setup.py $(KERNELS)
	$(call step,Compiling the kernels,$(INCREMENTAL) setup.py --quiet build_ext --inplace)
	@touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.built
	$(call step,Installing tailfast with NumPy and SciPy,$(INSTALL) .)
	@touch $@

# An environment of its own, which also sees all that the main one holds.
SITE := -c "import sysconfig; print(sysconfig.get_path('purelib'))"
$(VENV)/.spark: $(VENV)/.extra-test
	$(BIN)/python -m venv --without-pip $(VENV)/spark
	echo "import site; site.addsitedir('$$($(BIN)/python $(SITE))')" > "$$($(SPARK) $(SITE))/main.pth"
	$(SPARK) -m pip install --quiet "pyspark[connect]>=4.0"
	@touch $@

# Under make -j, two installs must not write to the environment at once.
$(VENV)/.extra-test: | $(VENV)/.extra-cli
$(VENV)/.extra-lint $(VENV)/.extra-bench: | $(VENV)/.extra-test

$(VENV)/.extra-%: pyproject.toml | $(VENV)/.installed
	$(call step,Installing the $* extra,$(INSTALL) ".[$*]")
	@touch $@
