PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# qsimcirq has no wheel for some platforms, and is not installed there.
BACKEND = $(shell $(BIN)/pip show --quiet qsimcirq 2>/dev/null && echo qsim || echo statevector)

.PHONY: demo test lint benchmarks

demo: $(VENV)/.product
	$(BIN)/qamc price --payoff forward --strike 1.5 --grid 0.01 5 --epsilon 1e-3 --backend $(BACKEND) --seed 1
	$(BIN)/qamc price --payoff barrier-call --barrier 1.8 --dates 52 --seed 1

test: $(VENV)/.tools
	$(BIN)/pytest -n auto --maxprocesses 8

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/.tools
	$(BIN)/pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	@touch $@ $(VENV)/.product
