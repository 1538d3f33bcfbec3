PYTHON ?= python3
BIN := .venv/bin

.PHONY: install app demo test lint docs benchmarks

install: .venv/dev

app: .venv/live
	$(BIN)/nasion app $(ARGS)

demo: .venv/base
	$(BIN)/nasion demo
	@echo "Before that, run: source $(BIN)/activate"

# Tests of live streams mostly wait, so three workers suit even two cores. In the files' order, the slowest start first.
test: .venv/dev
	$(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/dev node_modules/.ready docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

# Any warning fails it, such as a broken link or anchor, or a page that the README does not list.
docs: .venv/dev
	$(BIN)/sphinx-build -q -E -W -c docs -d build/doctrees . build/site
	@echo "The manual is at build/site/index.html"

benchmarks: .venv/dev
	$(BIN)/python -m benchmarks

.venv/base: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python tools/install_torch.py
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/live: .venv/base
	$(BIN)/python -m pip install -q -e ".[live]"
	touch $@

node_modules/.ready: package.json
	npm install --silent --no-audit --no-fund
	touch $@

.venv/dev: .venv/base
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@
