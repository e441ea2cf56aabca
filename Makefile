PYTHON ?= python3
BIN := .venv/bin
PRODUCT := .venv/.product
READY := .venv/.ready
DOCS := .venv/.docs

.PHONY: demo test lint verify bench docs clean

demo: $(PRODUCT)
	$(BIN)/isildpc threshold --channel CH-II --code 3,6 --memory 3
	$(BIN)/isildpc threshold --channel 0.3,0.9,-0.2 --noise erasure --code 6,12 --spread 5,1

test: lint
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: $(READY) $(DOCS)
	$(BIN)/pytest -m verify

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

docs: $(DOCS)
	$(BIN)/mkdocs build

clean:
	rm -rf .venv build dist

$(PRODUCT): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(PRODUCT)

$(DOCS): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[docs]"
	touch $@ $(PRODUCT)
