# Every target rebuilds and reinstalls the package first, so none can run stale code.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint format bench accuracy install clean

demo: install
	$(BIN)/python -m pigcore

test: install $(VENV)/.needs-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/.needs-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find src examples -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
	$(BIN)/mypy

format: $(VENV)/.needs-lint
	$(BIN)/ruff check --fix --exit-zero .
	$(BIN)/ruff format .

bench: install $(VENV)/.needs-bench
	$(BIN)/python -m pytest bench $(or $(ARGS),--write docs/performance.md)

accuracy: install $(VENV)/.needs-test
	$(BIN)/python tools/measure_accuracy.py docs/accuracy.md

install: $(VENV)/.needs-build
	$(PIP) install --quiet --no-build-isolation --no-deps --force-reinstall \
		-Cbuild-dir=$(VENV)/build $(BUILD_OPTIONS) .

clean:
	rm -rf .venv .venv-* build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.needs-%: pyproject.toml | $(BIN)/python
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(PIP) install --quiet -r $@.txt
	touch $@
