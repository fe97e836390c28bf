# Each target first installs what it needs into .venv. It takes only Python 3.11 or later, and make.
PYTHON ?= python3
VENV ?= .venv
RUNS ?= runs
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Only these parts of the standard library differ by platform, so mypy need see only the files that import them.
BY_PLATFORM := ctypes|errno|fcntl|grp|mmap|multiprocessing|os|pty|pwd|resource|select|shutil|signal|socket|subprocess|sys|termios|time
MYPY_FOR = $(BIN)/mypy $$(grep -rlE --include='*.py' '^ *(import|from) ($(BY_PLATFORM))( |$$)' etpa_dist) \
	--follow-imports skip --no-site-packages --disable-error-code valid-type --platform
# The tests of one file share their fixtures, so they stay in one process.
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile
TEST_CLUSTER := $(BIN)/python -m tests.cluster.testbed

.PHONY: help install demo dashboard docs test test-slow test-oldest benchmark lint constraints test-cluster-up test-cluster-down

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-18s %s\n", $$1, $$2}' Makefile

install: $(VENV)/.has-etpa ## Install the etpa and ray commands into .venv/bin

demo: $(VENV)/.has-etpa ## Plan missions for a made-up site, into runs/demo
	$(BIN)/etpa solve configs/demo.toml --time-limit 20 --out runs/demo --force
	$(BIN)/etpa export runs/demo --format qgc --out runs/demo/missions

dashboard: $(VENV)/.has-dashboard ## Browse the runs and studies in the folder RUNS
	$(BIN)/python dashboards/serve.py $(RUNS)

docs: $(VENV)/.has-docs ## Build the manual as a site, into build/manual
	$(BIN)/mkdocs build --strict

test: $(VENV)/.has-dev ## Run the quick tests
	$(PYTEST)

test-slow: $(VENV)/.has-dev ## Run the other tests: the test cluster, the built wheel and long runs
	$(PYTEST) -m slow --durations=10

test-oldest: ## Run the quick tests with each dependency at its lower bound, in .venv/oldest
	$(PYTHON) -m venv --clear $(VENV)/oldest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z0-9-]*\).*>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(VENV)/oldest/bounds.txt
	$(VENV)/oldest/bin/python -m pip install --quiet --constraint $(VENV)/oldest/bounds.txt --editable '.[dev]'
	$(VENV)/oldest/bin/python -m pytest --numprocesses 2 --dist loadfile

benchmark: $(VENV)/.has-dev ## Solve our suite of drawn scenarios, and print the gaps to the best known
	rm -f runs/suite.jsonl
	$(BIN)/python benchmarks/gaps.py benchmarks/suite --time-limit 30 --seeds 0 1 2 --results runs/suite.jsonl

lint: $(VENV)/.has-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(MYPY_FOR) win32 --cache-dir .mypy_cache/win32
	$(MYPY_FOR) darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports --no-cache

test-cluster-up: $(VENV)/.has-dev ## Start a three-node cluster in network namespaces (Linux, as root)
	$(TEST_CLUSTER) up

test-cluster-down: $(VENV)/.has-dev ## Remove that cluster
	$(TEST_CLUSTER) down

constraints: $(VENV)/.has-dev ## Record the versions in .venv as the tested ones
	{ echo "# The tested versions. Written by 'make constraints'."; \
	  $(BIN)/python -m pip freeze --all --exclude-editable --exclude pip; } > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "Python 3.11 or later is needed. Name one, as in: make demo PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

# pip compiles what it installs, but not the checkout, and start-up counts against a run's time limit.
$(VENV)/.has-etpa: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into $(VENV). The first time takes a few minutes."
	$(INSTALL) .
	$(BIN)/python -m compileall -q etpa_dist
	@touch $@

$(VENV)/.has-dashboard $(VENV)/.has-docs $(VENV)/.has-dev: $(VENV)/.has-%: $(VENV)/.has-etpa
	$(INSTALL) '.[$*]'
	@touch $@
