PYTHON ?= python3
BIN := .venv/bin
# Modules are compiled when first imported, not at set-up, so their bytecode has to be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint browser benchmark

demo: .venv/installed
	$(BIN)/trialflow demo

test: .venv/installed browser
	$(BIN)/pytest -n 2 --dist loadscope

# mypy needs the top-level folders merged into the one package that they install as.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed && cp -R src/trialflow build/typed/
	cp -R deployments expectations flows interfaces prompts study_data tasks build/typed/trialflow/
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p trialflow

browser: .venv/installed
	@command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| $(BIN)/playwright install chromium || echo "No Chromium could be installed: the browser test will be skipped."

benchmark: .venv/installed
	for each in $$(grep -l __main__ benchmarks/*.py); do echo "== $$each"; $(BIN)/python -m benchmarks.$$(basename $$each .py) || exit 1; done

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "trialflow needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@
