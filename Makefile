# Every target sets up what it needs in .venv. ARGS goes to the program: make test ARGS='-k maps'.
PYTHON ?= python3
# Or cuda13. One .venv cannot hold both.
CUDA_EXTRA ?= cuda
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check
PACKAGING := CMakeLists.txt package.xml pyproject.toml setup.py
INTERFACES := $(wildcard msg/*.msg action/*.action)
# No DDS, no CUDA, no other process and no long flights.
QUICK_TESTS := $(addprefix test/,control files maps release vehicle test_architecture.py compile/test_jit.py \
	planning/test_budget.py planning/test_planner.py sim/test_scenarios.py \
	search/test_legal.py search/test_uct.py search/test_waves.py)
# Compiling takes minutes under emulation, so these share few kernels.
ARM_TESTS := test/planning/test_threads.py test/planning/test_budget.py \
	"test/planning/test_lanes.py::test_every_kind_of_vehicle_is_vectorised[sliding]" \
	test/planning/test_lanes.py::test_on_arm_the_lanes_are_neon_instructions

# .venv has a ROS of its own, which crashes when mixed with a sourced one. Only Gazebo and its
# bridge may come from that.
export SOURCED_AMENT_PREFIX_PATH := $(AMENT_PREFIX_PATH)
export SOURCED_CMAKE_PREFIX_PATH := $(CMAKE_PREFIX_PATH)
export SOURCED_LD_LIBRARY_PATH := $(LD_LIBRARY_PATH)
ifdef AMENT_PREFIX_PATH
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION
endif
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The tests start many Pythons, each of which would compile the package's source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-quick lint docs test-sim test-gpu test-arm bench score
.NOTPARALLEL:
# `make V=1` shows the commands.
$(V).SILENT:

setup: .venv/.package .venv/.extra-test .venv/.extra-$(CUDA_EXTRA) .venv/.extra-dask

demo: .venv/.package
	scripts/isolated $(BIN)/array-mcts demo $(ARGS)

# With ARGS it is one process, so that options such as -x and --pdb mean what they usually do.
# Otherwise two workers compute while a third waits on DDS, and no core is free to help one compile.
test: setup
	NUMBA_NUM_THREADS=1 scripts/isolated $(BIN)/python -m pytest -m "not gazebo and not gpu" \
		$(or $(ARGS),--numprocesses=3 --dist=loadgroup --no-loadscope-reorder)

test-quick: .venv/.package .venv/.extra-test
	scripts/isolated $(BIN)/python -m pytest $(QUICK_TESTS) $(ARGS)

lint: .venv/.package .venv/.extra-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

docs: .venv/.package .venv/.extra-docs
	$(BIN)/python scripts/parameter_table.py
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	echo "Open build/docs/index.html"

test-sim: .venv/.package .venv/.extra-test
	test/gazebo/run $(ARGS)

test-gpu: .venv/.package .venv/.extra-$(CUDA_EXTRA)
	$(BIN)/python -m benchmarks.gpu $(ARGS)

test-arm: | $(BIN)/pip
	scripts/on_arm -m pytest -p no:cacheprovider $(ARM_TESTS) $(ARGS)

score: .venv/.package
	$(BIN)/python -m benchmarks.score $(ARGS)

bench: .venv/.package .venv/.extra-bench
	$(BIN)/python -m benchmarks.search $(ARGS)

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit( \
		"array_mcts_ros needs Python 3.11 or later, but $(PYTHON) is %d.%d. " % sys.version_info[:2] \
		+ "Name a newer one, as in: make setup PYTHON=python3.12. See docs/install.md.")'
	$(PYTHON) -m venv .venv

# The folders are listed too, so that removing an interface counts as a change.
.venv/.package: $(PACKAGING) $(INTERFACES) msg/. action/. | $(BIN)/pip
	@echo "Installing ROS 2 into .venv and building the interfaces: a minute or two."
	$(PIP) --editable '.[ros]'
	@touch $@

# Read from pyproject.toml, because `pip install .[extra]` would build the interfaces again.
.venv/.extra-%: pyproject.toml | $(BIN)/pip
	echo "Installing the $* extra into .venv."
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("$<", "rb"))["project"]; \
		print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(PIP) --requirement $@.txt
	@mv $@.txt $@
