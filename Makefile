# Every target sets up what it needs in .venv. Only Python and a C compiler are needed.
PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find ucurve -name '*.pyx' -o -name '*.pxd' -o -name '*.h') \
	$(wildcard ucurve/_kernels/simd/*.c)
# The folder with uci/ and genes/, for the benchmarks that need real data.
# LONG=1 adds the long runs and the repeats.
DATA ?=
# A commit to time beside this checkout.
AGAINST ?=
BENCH ?= benchmarks
TESTS ?= tests
# Which parts of `make portable` to run; by default all.
LEGS ?=

.NOTPARALLEL:
.PHONY: demo docs pictures test lint checked sanitize portable bench clean

demo: .venv/with-demo .venv/built
	$(BIN)/python examples/demo.py

# The manual as a site, in build/docs. Any warning is an error.
docs: .venv/with-docs .venv/built
	rm -rf build/docs docs/generated
	$(BIN)/python -m sphinx -q -W docs build/docs

# Redraws every picture in docs/images.
pictures: .venv/with-docs .venv/built
	$(BIN)/python docs/draw.py

# Each core has a process already, so BLAS gets no threads of its own.
# If a test hangs, the stack of every thread is printed after five minutes.
test: .venv/with-dev .venv/built
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal \
		-o faulthandler_timeout=300 $(TESTS)

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(filter-out %.h %.c,$(KERNELS))
	$(BIN)/mypy

# The tests against a copy with bounds checks, or with sanitizers as well.
checked: .venv/with-dev
	tools/test-build checked $(TESTS)

sanitize: .venv/with-dev
	tools/test-build sanitized $(TESTS)

# The tests on other versions, compilers and processors: see docs/platforms.md.
portable:
	$(PYTHON) tools/portable $(LEGS)

bench: .venv/with-bench .venv/built
	$(BIN)/python -m pytest $(BENCH) -s $(if $(DATA),--data=$(DATA)) $(if $(LONG),--long) \
		$(if $(AGAINST),--against=$(AGAINST)) --benchmark-columns=min,median,rounds

clean:
	rm -rf .venv build dist *.egg-info
	find ucurve \( -name '*.so' -o -name '*.pyd' \) -delete

.venv/build-tools:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q "Cython>=3.1" "setuptools>=77.0.1"
	touch $@

# Installing an extra also builds the kernels in place.
.venv/with-%: pyproject.toml .venv/build-tools
	$(BIN)/python -m pip install -q --no-build-isolation -e ".[$*]"
	touch $@ .venv/built

.venv/built: $(KERNELS) setup.py .venv/build-tools
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@
