PYTHON ?= python3
# PYENV_VERSION lets pyenv's shim find the interpreter, and means nothing without pyenv.
JAZZY_PYTHON ?= PYENV_VERSION=3.12 python3.12
LOWEST_PYTHON ?= PYENV_VERSION=3.10 python3.10
# One of the benchmarks' peers, mmwcore, exists only for Python 3.12. Without that, its row says so.
BENCH_PYTHON ?= $(if $(shell $(JAZZY_PYTHON) -V 2>/dev/null),$(JAZZY_PYTHON),$(PYTHON))
PYTEST_ARGS ?=

# A folder is listed beside its files so that removing one of them counts as a change.
PACKAGING := pyproject.toml setup.py requirements.txt package.xml CMakeLists.txt MANIFEST.in \
             msg $(wildcard kernels/* msg/*.msg scripts/*)
SOURCES = $(shell find cloud_radar_ros config launch -type f -not -name '*.pyc' 2>/dev/null)

# A sourced ROS installation would shadow the wheels in these environments.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH
ifdef LD_LIBRARY_PATH
LD_LIBRARY_PATH := $(shell echo '$(LD_LIBRARY_PATH)' | tr : '\n' | grep -v ^/opt/ros/ | paste -s -d : -)
endif

# Tests of real nodes run in real time, so they get the machine to themselves.
LIVE_TESTS := test/nodes test/hardware
ifdef PYTEST_ARGS
run_tests = $(1) $(PYTEST_ARGS)
else
run_tests = $(1) -n auto --maxprocesses 4 $(LIVE_TESTS:%=--ignore %) && $(1) $(LIVE_TESTS)
endif

# On a terminal it runs until Ctrl-C. Elsewhere nobody could press that.
show = @limit=; test -t 1 || limit="--duration 20"; exec .venv/bin/cloud-radar run $(1) --view 8080 $$limit

.PHONY: setup demo factory test lint bench accuracy test-jazzy test-kilted test-lowest clean

setup: .venv/installed

demo: setup
	$(call show,demo)

factory: setup
	$(call show,factory)

test: lint
	$(call run_tests,.venv/bin/pytest)

lint: setup
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	.venv/bin/lint-imports

# On an idle machine. docs/performance.md says what each one measures.
bench: setup .venv-bench/installed
	.venv-bench/bin/python benchmarks/sensor.py
	.venv/bin/python benchmarks/bits.py
	.venv/bin/python benchmarks/fusion.py
	.venv/bin/python benchmarks/zones.py
	.venv/bin/python benchmarks/cells.py
	.venv/bin/python benchmarks/network.py
	.venv/bin/python benchmarks/captures.py
	.venv/bin/python benchmarks/scale.py
	.venv/bin/python benchmarks/sizing.py
	.venv/bin/python benchmarks/coverage_check.py
	.venv/bin/python benchmarks/verdict.py
	.venv/bin/python benchmarks/faults.py

# Rewrites the tables and the plot of docs/figures.md.
accuracy: setup
	.venv/bin/python benchmarks/accuracy.py $(ACCURACY_ARGS)

# From test/, so that the checkout, whose generated messages belong to .venv, does not shadow the installed package.
test-jazzy test-kilted test-lowest: test-%: .venv-%/installed
	cd test && $(patsubst test/%,./%,$(call run_tests,../.venv-$*/bin/pytest))

clean:
	rm -rf .venv .venv-bench .venv-jazzy .venv-kilted .venv-lowest build dist *.egg-info cloud_radar_ros/msg cloud_radar_ros/*.so
	rm -rf .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
	find cloud_radar_ros test -name __pycache__ -prune -exec rm -rf {} +

.venv/installed: $(PACKAGING)
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/pip install --editable ".[test,lint]"
	touch $@

# The versions of Ubuntu 24.04, where Jazzy runs. Not editable: the checkout holds one build of the messages.
.venv-jazzy/installed: $(PACKAGING) $(SOURCES)
	test -x .venv-jazzy/bin/pip || $(JAZZY_PYTHON) -m venv .venv-jazzy
	CLOUD_RADAR_ROS=jazzy .venv-jazzy/bin/pip install ".[test]" "numpy==1.26.*" "scipy==1.11.*"
	touch $@

.venv-kilted/installed: $(PACKAGING) $(SOURCES)
	test -x .venv-kilted/bin/pip || $(PYTHON) -m venv .venv-kilted
	CLOUD_RADAR_ROS=kilted .venv-kilted/bin/pip install ".[test]"
	touch $@

# Exactly the lower bounds of requirements.txt, on the oldest Python that pyproject.toml admits.
.venv-lowest/installed: $(PACKAGING) $(SOURCES)
	test -x .venv-lowest/bin/pip || $(LOWEST_PYTHON) -m venv .venv-lowest
	sed 's/>=/==/' requirements.txt > .venv-lowest/lowest.txt
	CLOUD_RADAR_ROS=jazzy .venv-lowest/bin/pip install --requirement .venv-lowest/lowest.txt ".[test]"
	touch $@

# The peers bring JAX and more, which stay out of .venv.
.venv-bench/installed: $(PACKAGING) $(SOURCES)
	test -x .venv-bench/bin/pip || $(BENCH_PYTHON) -m venv .venv-bench
	CLOUD_RADAR_ROS=none .venv-bench/bin/pip install ".[bench]"
	touch $@
