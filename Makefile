PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint docs

demo: $(READY)
	$(BIN)/ctg run samples/scans -o demo/out
	$(BIN)/ctg simulate --kind cohort -o demo/cohort
	$(BIN)/ctg study demo/cohort/recordings --outcomes demo/cohort/outcomes.csv --pathological 'pH<7.15' -o demo/study

test: $(READY)
	$(BIN)/pytest -q -n 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python .ci/write_reasons.py > docs/reasons.md

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
