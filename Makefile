PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard src/*.* src/simd/*.*)

.PHONY: build demo test lint bench clean

build: $(VENV)/.built $(VENV)/.installed

demo: build
	$(BIN)/python examples/demo.py

test: build $(VENV)/.extra-test
	$(BIN)/python -m pytest -q

lint: $(VENV)/.extra-test $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(wildcard src/*.pyx src/*.pxd src/*.pxi)
	$(BIN)/mypy --strict tailfast

bench: build $(VENV)/.extra-bench
	$(BIN)/python -m pytest -q --benchmark-quiet bench $(ARGS)

clean:
	rm -rf $(VENV) build *.egg-info tailfast/_kernels/*.so

# The build tools live in the environment, so that only the kernels that changed are rebuilt.
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation --editable

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "setuptools>=77" "Cython>=3.1"
	touch $@

$(VENV)/.built: $(VENV)/.tools setup.py $(KERNELS)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.built
	$(INSTALL) .
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(VENV)/.built
	$(INSTALL) ".[$*]"
	touch $@
