PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint benchmark

demo: $(VENV)/.product
	$(BIN)/gridproof run ieee13

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n 2

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[peers,opendss]"
	$(BIN)/python -m benchmarks; missed=$$?; \
	for part in "year $(OUESSANT)" "controller $(OUESSANT)" life controls phases network reliability \
		$(if $(OUESSANT),"year_peer $(OUESSANT)" "life_peer $(OUESSANT)"); do \
		$(BIN)/python -m benchmarks.$$part || missed=1; \
	done; exit $$missed

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.tools: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.product
