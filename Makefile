PYTHON ?= python3
BIN := .venv/bin
# uv is many times quicker. pip is the fallback for a mirror that only pip is set up to use.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -e "$(1)" \
	|| $(BIN)/python -m pip install --quiet -e "$(1)"

.PHONY: demo test lint bench clean

demo: .venv/installed
	$(BIN)/guaranty demo

test: .venv/installed-test
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/installed: pyproject.toml | $(BIN)/uv
	$(call install,.)
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/uv
	$(call install,.[$*])
	touch $@
