PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# qsimcirq has no wheel for some platforms, and is not installed there.
BACKEND = $(shell $(BIN)/pip show --quiet qsimcirq 2>/dev/null && echo qsim || echo statevector)

.PHONY: demo test lint docs benchmarks

demo: $(VENV)/.product
	$(BIN)/qamc price --payoff forward --strike 1.5 --seed 1 --backend $(BACKEND)
	$(BIN)/qamc price --payoff barrier-call --barrier 1.8 --dates 52 --seed 1

test: $(VENV)/.tools
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Open build/site/index.html. Search needs a server: `mkdocs serve`.
docs: $(VENV)/.tools
	NO_MKDOCS_2_WARNING=1 PATH="$(abspath $(BIN)):$$PATH" mkdocs build

benchmarks: $(VENV)/.tools
	$(BIN)/pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[test,lint,docs]"
	@touch $@ $(VENV)/.product
