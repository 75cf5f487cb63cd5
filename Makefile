# Every target sets up what it needs, in .venv/ and build/.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CPP_FILES := $(shell find bench cpp examples tests -name '*.[ch]pp' -o -name '*.[ch]')
NATIVE := $(filter cpp/%,$(CPP_FILES)) $(shell find CMakeLists.txt cpp -name '*[Cc][Mm]ake*' -type f)

.PHONY: demo test test-cpp test-python engines lint lint-cpp lint-python format docs schema harden \
	bench bench-native bench-peers validate disguises mutate lowest intervals pricers dist check-dist clean

demo: .venv/.package .venv/.needs
	$(BIN)/quantail report examples/nasdaq.csv --level 0.99 --level 0.999
	$(BIN)/quantail run examples/option_book.toml

test: engines .venv/.test
	$(MAKE) test-python

# In the package's build folder, so that the core is compiled once.
test-cpp: .venv/.package
	$(BIN)/cmake -S . -B build/python -DQUANTAIL_TESTS=ON
	$(BIN)/cmake --build build/python --target quantail_tests
	$(BIN)/ctest --test-dir build/python --output-on-failure --parallel 2 --progress

# The sample engine, on an installed static library and on a shared one without OpenMP. Those of
# earlier releases are built on the first.
STRICT := -Wall -Wextra -Wpedantic -Werror
CONSUMER := $(BIN)/cmake -G Ninja --log-level=WARNING -DCMAKE_CXX_FLAGS="$(STRICT)"
ENGINE := $(CONSUMER) -DCMAKE_C_FLAGS="$(STRICT)" -S examples/engine
engines: test-cpp
	$(BIN)/cmake --install build/python --component cpp --prefix build/prefix >/dev/null
	$(ENGINE) -B build/installed -DCMAKE_PREFIX_PATH=$(CURDIR)/build/prefix
	$(BIN)/cmake --build build/installed
	$(CONSUMER) -S tests/release -B build/released -DCMAKE_PREFIX_PATH=$(CURDIR)/build/prefix
	$(BIN)/cmake --build build/released
	$(ENGINE) -B build/subdirectory -DQUANTAIL_SOURCE=$(CURDIR) -DBUILD_SHARED_LIBS=ON \
		-DQUANTAIL_OPENMP=OFF
	$(BIN)/cmake --build build/subdirectory --parallel 2

# The tests already fill the cores, so an idle thread must not spin.
QUIET_THREADS := OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive
PYTEST_OPTIONS := -q -n auto --dist loadgroup
test-python: .venv/.package .venv/.test
	$(QUIET_THREADS) $(BIN)/pytest $(PYTEST_OPTIONS)

lint: lint-python lint-cpp

lint-python: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache

lint-cpp: .venv/.package .venv/.lint
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(BIN)/python tools/tidy.py build/python

format: .venv/.lint
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/clang-format -i $(CPP_FILES)

# Any warning fails it, and so does a broken link.
docs: .venv/.package .venv/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

schema: .venv/.package .venv/.needs
	$(BIN)/python tools/result_schema.py >python/quantail/results/schema.json

harden: test-cpp
	tools/harden.sh

# QuantLib comes from Debian's libquantlib0-dev, and ORE gets an environment of its own.
ORE := $(CURDIR)/build/ore
pricers: .venv/.package .venv/.needs
	$(BIN)/cmake --install build/python --component cpp --prefix build/prefix >/dev/null
	$(BIN)/cmake -G Ninja -S examples/pricers/quantlib -B build/quantlib \
		-DCMAKE_PREFIX_PATH=$(CURDIR)/build/prefix
	$(BIN)/cmake --build build/quantlib
	build/quantlib/book 1000000
	$(PYTHON) -m venv $(ORE)
	$(ORE)/bin/python -m pip install --quiet open-source-risk-engine
	PATH=$(ORE)/bin:$$PATH $(BIN)/python tools/check_ore.py

# One after the other, whatever --jobs says.
bench:
	$(MAKE) bench-native
	$(MAKE) bench-peers

bench-native: .venv/.tools
	$(BIN)/cmake -S bench -B build/bench -G Ninja
	$(BIN)/cmake --build build/bench
	build/bench/quantail_bench

bench-peers: .venv/.package .venv/.bench
	$(BIN)/python bench/run.py

validate: .venv/.package .venv/.needs
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m validation

disguises: .venv/.package .venv/.test
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m disguises

mutate: .venv/.package .venv/.test
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m mutation

# An environment of its own, with every dependency at its lower bound.
LOWEST := $(CURDIR)/build/lowest
LOWEST_PIP := $(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/bounds.txt
lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tools/lowest.py >$(LOWEST)/bounds.txt
	$(LOWEST_PIP) scikit-build-core pybind11 cmake ninja
	PATH=$(LOWEST)/bin:$$PATH $(LOWEST_PIP) --no-build-isolation \
		--config-settings=build-dir=$(LOWEST)/build ".[test]"
	$(QUIET_THREADS) $(LOWEST)/bin/pytest $(PYTEST_OPTIONS)

intervals: .venv/.package .venv/.test
	$(BIN)/python bench/intervals.py
	$(BIN)/python bench/clustering.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python bench/tail_bounds.py

# The wheel is built from the sdist, and gets a copy of the OpenMP runtime.
dist: .venv/.dist
	rm -rf dist build/dist
	$(BIN)/python -m build --outdir build/dist
	$(BIN)/auditwheel repair --wheel-dir dist build/dist/*.whl
	mv build/dist/*.tar.gz dist

check-dist: dist
	tools/check_dist.sh

clean:
	rm -rf .venv build

.venv/.tools:
	$(PYTHON) -m venv .venv
	$(PIP) "scikit-build-core>=0.11" "pybind11>=3.0" cmake ninja
	touch $@

# An editable install, whose build folder is kept so that a change recompiles only what it touches.
.venv/.package: .venv/.tools pyproject.toml $(NATIVE)
	@echo "Building quantail. The first time takes a few minutes."
	$(PIP) --no-deps --no-build-isolation --config-settings=build-dir=build/python \
		--config-settings=cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable .
	$(BIN)/python -m compileall -q python
	touch $@

# The dependencies and the extras are installed apart, so that `make -j2` can compile meanwhile.
.venv/.needs .venv/.test .venv/.lint .venv/.bench .venv/.docs .venv/.dist: .venv/.%: .venv/.tools pyproject.toml
	$(BIN)/python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		print(*p['dependencies'], *p['optional-dependencies'].get('$*', ()), sep='\n')" >$@.txt
	$(PIP) --requirement $@.txt
	touch $@

# Two installs at once would write over each other.
.venv/.test .venv/.docs .venv/.dist: .venv/.needs
.venv/.lint .venv/.bench: .venv/.test
