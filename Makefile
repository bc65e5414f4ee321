PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PACKAGES = scenarios protocols metrics loads channels des
BENCHMARKS ?= yardstick scaling homes access round_trips envs reading explaining feeder desync lockout setpoint

.PHONY: demo test claims campaign lowest soak check types bench clean

demo: $(VENV)/.installed
	$(BIN)/loadweave run peak-shaving --out out/demo --force

# Each core has a worker, so BLAS threads would only compete. The tests start many interpreters,
# and each would compile the package anew if it could not keep bytecode.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/pytest -q -n logical --dist loadfile
CLAIMS = tests/app/reproduction
CAMPAIGN = tests/campaign tests/fuzz

test: $(VENV)/.installed-dev
	$(PYTEST) $(addprefix --ignore ,$(CLAIMS) $(CAMPAIGN))

claims: $(VENV)/.installed-dev
	$(PYTEST) $(CLAIMS)

campaign: $(VENV)/.installed-dev
	$(PYTEST) $(CAMPAIGN)

lowest:
	PYTHON=$(PYTHON) .ci/lowest

soak: $(VENV)/.installed-dev
	CAMPAIGN_CASES=10000 $(BIN)/pytest -q tests/campaign/test_campaign.py

check: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pytest -q tests/test_imports.py

# mypy cannot follow the package mapping in setup.cfg, so it reads a linked copy of the tree.
types: $(VENV)/.installed-dev
	mkdir -p build/tree/loadweave && find build/tree/loadweave -maxdepth 1 -type l ! -exec test -e {} \; -delete
	ln -sf $(addprefix ../../../,$(filter-out app/__pycache__,$(wildcard app/*)) $(PACKAGES)) build/tree/loadweave/
	MYPYPATH=build/tree $(BIN)/mypy -p loadweave

# A missed limit fails the target, but only after the other benchmarks have run.
bench: $(VENV)/.installed-bench
	status=0; for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.installed-dev: setup.cfg | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-bench: setup.cfg | $(BIN)/python
	$(BIN)/pip install -q -e ".[bench,grid,gym]"
	touch $@ $(VENV)/.installed
