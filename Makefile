PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

KERNELS := .venv/.kernels

.PHONY: demo test lint verify bench kernels clean

demo: kernels
	$(BIN)/isildpc threshold --channel CH-II --code 3,6 --memory 3
	$(BIN)/isildpc threshold --channel 0.3,0.9,-0.2 --noise erasure --code 6,12 --spread 5,1

test: lint kernels
	$(BIN)/pytest -q -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: kernels
	$(BIN)/pytest -m verify

bench: kernels
	$(BIN)/python -m benchmarks $(ARGS)

kernels: $(READY) $(KERNELS)

clean:
	rm -rf .venv build dist

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# Numba's cache does not see a change to a function that is inlined from another file.
$(KERNELS): $(shell grep -rl --include='*.py' 'numba\|compute.jit' src) | $(READY)
	find src benchmarks -name '*.nb[ic]' -delete
	touch $@
