PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book pdf test quick refresh lint wheel-check benchmarks lock

book: $(READY)
	$(BIN)/oprisk book --strict

pdf: book
	$(BIN)/python -m oprisk_lib._book.pdf _build/html _build/oprisk.pdf

# One thread each, or the processes' linear algebra fights over the cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest --nbval -n 2

# The library is compiled first, for the many tests that start a Python of their own.
test: $(READY)
	$(BIN)/python -m compileall -q oprisk_lib
	$(PYTEST)

# The mathematics, the promises to users, the reader, the fit's main paths and one chapter.
quick: $(READY)
	$(PYTEST) -q tests/test_*.py tests/model tests/severity tests/published tests/base \
		tests/capital/test_distribution.py tests/reading/test_reading.py \
		tests/fitting/test_fit.py tests/fitting/test_dependence.py tests/fitting/test_totals.py \
		tests/report/test_correlation_command.py chapters/03_variance_mismatch.ipynb

# Re-execute the chapters and store their outputs. CHAPTERS="03 05" picks some.
refresh: $(READY)
	$(BIN)/python -m oprisk_lib._book.refresh $(CHAPTERS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

wheel-check: $(READY)
	$(BIN)/pytest tests/installed.py

benchmarks: $(READY)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r benchmarks/requirements.lock
	$(BIN)/python -m benchmarks $(ONLY)

COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 \
	--no-emit-index-url --no-header --no-annotate
lock: $(READY)
	$(COMPILE) --extra dev pyproject.toml -o requirements.lock
	$(COMPILE) -c requirements.lock benchmarks/requirements.in -o benchmarks/requirements.lock

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "oprisk needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c requirements.lock uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.lock -e .
	touch $@
