# `make demo` and `make test` each make the virtual environment that they need.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := build/demo

.PHONY: demo test lint mutants

demo: $(VENV)/.demo
	$(BIN)/lutbox optimise logc3-pq1000 --budget 200k --matrix --detail --effort quick -o $(DEMO)/look
	$(BIN)/lutbox rtl $(DEMO)/look -o $(DEMO)/rtl
	$(BIN)/lutbox sim $(DEMO)/look
	$(BIN)/lutbox report logc3-pq1000 --sizes 9,13 --vertex-bits 12 --methods joint,matrix+detail --effort quick \
		-o $(DEMO)/report

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutants: $(VENV)/.mutants
	$(BIN)/python tests/mutants.py $(MUTANTS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[sim]'
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[sim,fpga,board,video,colorbox,cluster,dev]'
	touch $@

$(VENV)/.mutants: $(VENV)/.test
	$(BIN)/pip install --quiet 'mutmut>=3.10,<4'
	touch $@
