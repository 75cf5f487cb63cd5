# Every target sets up what it needs, in .venv/ and build/.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CPP_FILES := $(shell find cpp tests -name '*.[ch]pp')
NATIVE := $(filter cpp/%,$(CPP_FILES)) $(shell find CMakeLists.txt cpp -name CMakeLists.txt)

.PHONY: demo test test-cpp test-python lint format bench clean

demo: .venv/.package
	$(BIN)/quantail report examples/nasdaq.csv --level 0.99 --level 0.999
	$(BIN)/quantail run examples/option_book.toml

test: test-cpp test-python

# In the package's build folder, so that the core is compiled once.
test-cpp: .venv/.package
	$(BIN)/cmake -S . -B build/python -DQUANTAIL_TESTS=ON
	$(BIN)/cmake --build build/python --target quantail_tests
	$(BIN)/ctest --test-dir build/python --output-on-failure --parallel 2 --progress

test-python: .venv/.package .venv/.test
	$(BIN)/pytest -q -n auto --dist loadgroup

lint: .venv/.package .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(BIN)/mypy
	$(BIN)/python tools/tidy.py build/python

format: .venv/.lint
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/clang-format -i $(CPP_FILES)

bench: .venv/.package .venv/.bench
	$(BIN)/python bench/run.py

clean:
	rm -rf .venv build

.venv/.tools:
	$(PYTHON) -m venv .venv
	$(PIP) "scikit-build-core>=0.11" "pybind11>=3.0" cmake ninja
	touch $@

# An editable install, whose build folder is kept so that a change recompiles only what it touches.
INSTALL := $(PIP) --no-build-isolation --config-settings=build-dir=build/python \
	--config-settings=cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable

.venv/.package: .venv/.tools pyproject.toml $(NATIVE)
	@echo "Building quantail. The first time takes a few minutes."
	$(INSTALL) .
	$(BIN)/python -m compileall -q python
	touch $@

.venv/.test .venv/.lint .venv/.bench: .venv/.%: pyproject.toml | .venv/.package
	$(INSTALL) ".[test,$*]"
	touch $@
