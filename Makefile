# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint soak

demo: .venv/installed
	$(BIN)/sonometer demo

test: .venv/dev-installed
	$(BIN)/pytest -n auto

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

soak: .venv/dev-installed
	$(BIN)/pytest -m soak -n auto --timeout 0 -rP

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.PHONY: coefficients
coefficients: .venv/installed
	$(BIN)/python -m sonometer.design

.PHONY: bench-xtensa bench-risc-v bench-engines
bench-xtensa bench-risc-v: bench-%: .venv/installed
	@$(BIN)/python -m benchmarks.instructions $*

bench-engines: .venv/installed
	@$(BIN)/python -m benchmarks.engines

.PHONY: conformance bench-analyze
XL2 ?= $(wildcard ../shared/recordings)
conformance: .venv/installed
	$(BIN)/python -m sonometer.conformance docs $(if $(XL2),--xl2 "$(XL2)")

bench-analyze: .venv/installed
	@$(BIN)/python -m benchmarks.analyze

.PHONY: bench-month
bench-month: .venv/installed
	@$(BIN)/python -m benchmarks.month

.PHONY: report-picture
report-picture: .venv/installed
	$(BIN)/python docs/images/report_picture.py
