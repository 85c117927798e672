# Every target sets up what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
UV_VERSION := 0.13.15
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test test-system test-wheel lint pins

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "stlf needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import sys, platform; sys.exit(0 if (sys.platform, platform.machine()) != ("darwin", "x86_64") else "Numba has no build for Intel Macs. Use Linux, or on Apple silicon an arm64 Python.")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '.[demo,dask,postgres,dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/stlf demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile -m 'not system'

# Analysts' clients lag, so the published file is also opened with an old DuckDB.
.venv/duckdb-1.4: $(INSTALLED)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $@
	$(BIN)/uv pip install --quiet --python $@ 'duckdb==1.4.*' pytz

test-system: $(INSTALLED) .venv/duckdb-1.4
	STLF_DUCKDB_14_PYTHON=$(abspath .venv/duckdb-1.4/bin/python) $(BIN)/pytest -m system

test-wheel: $(INSTALLED)
	bash .ci/check-wheel

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pins: $(INSTALLED)
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 --all-extras \
		pyproject.toml -o constraints.txt
