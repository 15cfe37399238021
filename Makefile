# Every target rebuilds and reinstalls the package first, so none can run stale code.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
export PYTHONUTF8 := 1
else
PYTHON ?= python3
SCRIPTS := bin
endif
VENV ?= .venv
BIN := $(abspath $(VENV))/$(SCRIPTS)
PIP := $(BIN)/python -m pip --disable-pip-version-check
export PATH := $(BIN):$(PATH)

.PHONY: demo test test-quick test-oldest test-avx512 lint format docs bench bench-quick accuracy figures \
	sanitize wheel install install-jax install-lifelines clean check-aarch64 check-riscv64 \
	check-clang check-windows check-macos

demo: install
	$(BIN)/python -m pigcore

test: install $(VENV)/.needs-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

# The tests that reach the most for their time: the manual's examples, the pins of every release, the
# layers, and the front end of the regressions.
QUICK_TESTS := $(addprefix tests/,test_architecture.py test_docs.py promises/test_release.py \
	promises/test_errors.py regression/test_front_end.py ig/test_fit.py pig/test_fit.py ig/mixed/test_mixed_input.py)
test-quick:
	$(MAKE) test ARGS="$(QUICK_TESTS) $(ARGS)"

# As in `make test-python3.13`.
test-python%:
	$(MAKE) test PYTHON=python$* VENV=.venv-$*

test-oldest:
	$(MAKE) test VERSIONS=oldest VENV=.venv-oldest

# The whole suite on the eight-lane kernels, whose instructions are emulated.
test-avx512:
	$(MAKE) test VENV=.venv-avx512 BUILD_OPTIONS=-Csetup-args=-Demulate_avx512=true

# The tests of the JAX example, and those against lifelines, skip without these.
install-jax: $(VENV)/.needs-jax

# lifelines comes without its requirements, which would hold pandas back for everything else.
install-lifelines: | $(VENV)/pyvenv.cfg
	$(PIP) install --quiet autograd-gamma
	$(PIP) install --quiet --no-deps lifelines

# With the oldest Cython, cython-lint cannot parse these files.
DECLARATIONS := -o -name '*.pxd' -o -name '*.pxi'
lint: install $(VENV)/.needs-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find src examples -name '*.pyx' $(if $(VERSIONS),,$(DECLARATIONS)))
	$(BIN)/mypy
	$(BIN)/python tools/check_docstrings.py

docs: install $(VENV)/.needs-docs
	$(BIN)/python tools/stage_site.py build/site-source
	$(BIN)/python -m sphinx --fail-on-warning --quiet --fresh-env --jobs auto --conf-dir docs \
		build/site-source build/site

format: $(VENV)/.needs-lint
	$(BIN)/ruff check --fix --exit-zero .
	$(BIN)/ruff format .

# ARGS=--write puts the results into the manual, and ARGS=--reset-floors sets the floors too.
bench: install install-lifelines $(VENV)/.needs-bench
	$(BIN)/python -m pytest bench $(ARGS)

bench-quick: install $(VENV)/.needs-bench-quick
	$(BIN)/python bench/quick.py

accuracy: install $(VENV)/.needs-test
	$(BIN)/python tools/measure_accuracy.py docs/accuracy.md

figures: install $(VENV)/.needs-test
	$(BIN)/python tools/draw_figures.py

# Python is not built with AddressSanitizer, so its runtime is preloaded, and leaks are not reported.
SANITIZED := $(abspath build/sanitize/site)
KERNEL_TESTS := $(addprefix tests/,kernels promises common ig pig inflated multivariate regression lifetimes logcumulants betag \
	embedding/test_procedures.py embedding/test_samplers.py)
sanitize: $(VENV)/.needs-build $(VENV)/.needs-test
	rm -rf $(SANITIZED)
	$(PIP) install --quiet --no-build-isolation --no-deps --target $(SANITIZED) \
		-Cbuild-dir=build/sanitize/meson -Csetup-args=-Db_sanitize=address,undefined \
		-Csetup-args=-Dboundscheck=true -Csetup-args=-Doptimization=1 -Csetup-args=-Dc_args=-g1 .
	PYTHONPATH=$(SANITIZED) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest -n auto --maxprocesses 4 $(or $(ARGS),$(KERNEL_TESTS))

# Builds the sdist from the last commit and a wheel from that, then runs the demo from the wheel,
# outside the checkout and with only NumPy and SciPy beside it.
wheel: $(VENV)/.needs-build
	rm -rf dist
	$(BIN)/python -m build --no-isolation --sdist --outdir dist . > /dev/null
	$(PIP) wheel --quiet --no-build-isolation --no-deps --wheel-dir dist dist/*.tar.gz
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && cd "$$folder" \
		&& $(BIN)/python -m venv env && env/$(SCRIPTS)/python -m pip install --quiet --no-compile $(CURDIR)/dist/*.whl \
		&& env/$(SCRIPTS)/python -m pigcore

# The C library alone, with its own checks. These need gcc-<cpu>-linux-gnu and qemu-user. RISC-V
# stands for the CPUs that get the one-lane build.
check-aarch64 check-riscv64: check-%:
	AR=$*-linux-gnu-ar tools/check_c_library.sh $*-linux-gnu-gcc qemu-$*

check-clang:
	tools/check_c_library.sh clang

# Zig's C compiler is Clang, with the headers of both systems. The first of these needs Wine.
ZIG := python -m ziglang
check-windows: $(VENV)/.needs-cross
	AR="$(ZIG) ar" WINEDEBUG=-all WINEPREFIX=$(abspath $(VENV))/wine \
		tools/check_c_library.sh "$(ZIG) cc -target x86_64-windows-gnu" wine

check-macos: $(VENV)/.needs-cross
	AR="$(ZIG) ar --format=darwin" tools/check_c_library.sh "$(ZIG) cc -target x86_64-macos" true
	AR="$(ZIG) ar --format=darwin" tools/check_c_library.sh "$(ZIG) cc -target aarch64-macos" true

install: $(VENV)/.needs-build
	$(PIP) install --quiet --no-build-isolation --no-deps --force-reinstall \
		-Cbuild-dir=$(VENV)/build $(BUILD_OPTIONS) .

clean:
	rm -rf .venv .venv-* build dist

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.needs-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python tools/requirements.py $* $(VERSIONS) > $@.txt
	$(PIP) install --quiet -r $@.txt
	touch $@
