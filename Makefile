PYTHON ?= python3
BIN := .venv/bin
PINNED := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
OLDEST := .venv-oldest
# The oldest libraries have wheels only for the oldest Python that lotwise supports.
OLDEST_PYTHON ?= python3.11
CORE_TESTS := $(addprefix tests/,api features files history kernel notation parameters planning released tables)
TEST_PROCESSES ?= 2
# Each process starts with a run of neighbouring tests, which share kernels and fixtures.
IN_PARALLEL := -n $(TEST_PROCESSES) --dist worksteal

# Without compiled bytecode, every start takes three times as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-oldest lint docs gate bench figures compare pins

demo: install
	mkdir -p build
	$(BIN)/lotwise optimize datasets/synthetic_catalogue.csv -o build/plan.parquet --report build/plan.html
	$(BIN)/lotwise demand datasets/small_sales.csv -o build/demand.csv
	$(BIN)/lotwise optimize datasets/small_stock.csv --join build/demand.csv --reorder --joint supplier \
		--set service_level=95% --set shared_order_cost=60 --orders build/orders.xlsx --report build/order_plan.html
	$(BIN)/lotwise replay datasets/seasonal_stock.csv --history datasets/seasonal_sales.csv \
		--config datasets/seasonal_terms.toml --report build/replay.html
	$(BIN)/lotwise sweep datasets/synthetic_catalogue.csv --scenarios datasets/synthetic_scenarios.csv \
		--budget 400000 --report build/scenarios.html

install: .venv/.product

# The test processes fill the cores, so BLAS gets no threads of its own. The three allocators (of
# glibc, Arrow and Polars) keep freed pages, which would be faulted in again by the next test.
test test-oldest: export OPENBLAS_NUM_THREADS := 1
test test-oldest: export MALLOC_MMAP_THRESHOLD_ := 33554432
test test-oldest: export MALLOC_TOP_PAD_ := 268435456
test test-oldest: export MIMALLOC_PURGE_DELAY := 10000
test test-oldest: export _RJEM_MALLOC_CONF := dirty_decay_ms:10000,muzzy_decay_ms:10000

test: .venv/.tools
	$(BIN)/pytest -q $(IN_PARALLEL)

test-oldest: $(OLDEST)/.ready
	$(OLDEST)/bin/pytest -q $(IN_PARALLEL) -m "not compiles" $(CORE_TESTS)

lint: .venv/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

docs: .venv/.tools
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

gate: .venv/.tools
	mkdir -p .benchmarks
	$(BIN)/pytest -q benchmarks/gate.py --benchmark-quiet --benchmark-json .benchmarks/gate.json

# A peer, with what its simulator imports. Its other dependencies are for its own docs.
STOCKPYL = stockpyl==1.0.2 jsonpickle networkx tabulate tqdm
# Another, whose own requirements would change the pinned pandas.
STATSFORECAST = statsforecast==2.1.1 coreforecast utilsforecast fugue adagio triad statsmodels \
	formulaic interface_meta narwhals patsy threadpoolctl pytz

bench: .venv/.tools
	$(PINNED) --no-deps $(STOCKPYL) $(STATSFORECAST)
	mkdir -p .benchmarks
	$(BIN)/pytest -q benchmarks/bench_*.py --benchmark-quiet --benchmark-json .benchmarks/full.json

figures: .venv/.tools
	$(BIN)/python -m benchmarks.figures .benchmarks/full.json

compare: .venv/.tools
	$(BIN)/python -m benchmarks.compare $(or $(OLD),HEAD) $(NEW)

pins: .venv/.tools
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

.venv/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PINNED) "pip>=25.1"
	$(PINNED) -e ".[all]"
	touch $@

.venv/.tools: .venv/.product
	$(PINNED) --group test --group lint --group benchmark --group docs
	touch $@

$(OLDEST)/.ready: pyproject.toml constraints.txt .ci/oldest_pins.py
	$(OLDEST_PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python .ci/oldest_pins.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check "pip>=25.1"
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check -c $(OLDEST)/pins.txt \
		--no-compile --only-binary :all: -e ".[all]" --group core-test
	touch $@
