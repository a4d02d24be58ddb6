PYTHON ?= python3
BIN := .venv/bin
OUT ?= out
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
BENCHMARK := $(ONE_THREAD) $(BIN)/pytest bench --benchmark-columns=median,iqr,rounds --benchmark-sort=name
BASELINE := .benchmarks/baseline.json
# The install leaves bytecode to be written on first use. Without it, each worker starts three times as slowly.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install run test test-full lint bench bench-save bench-compare profile reference clean warm warm-all

install: .venv/.base

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --no-compile --editable .
	touch $@

.venv/.test .venv/.bench: .venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --prefer-binary --no-compile --editable ".[$*]"
	touch $@

# Compile once here, on two cores, and not once in each process.
WARM := $(BIN)/python -c "import rsbf_fast as rf; from rsbf_fast.designs.warmup import *;
warm: .venv/.base
	$(WARM) warm_searches()" & $(WARM) warm_algorithm_1()" && wait

# Likewise for what only sdr, the relaxations and general blocks need.
CONIC_BLOCK := import cvxpy as cp; X = cp.Variable((9, 9), PSD=True); \
	cp.Problem(cp.Maximize(cp.log_det(X)), [X << np.eye(9)]).solve(method='rsbf')
warm-all: .venv/.base
	$(WARM) warm_searches(); rf.sdr(maximize=np.eye(64)); rf.sdr(logs=[[2, 1j], [-1j, 2]], solver='picos')" & \
		$(WARM) warm_algorithm_1(); rf.relax_phases(np.eye(2), np.eye(2), 1); $(CONIC_BLOCK)" && wait

run: warm
	$(BIN)/rsbf figures --out "$(OUT)"

test: .venv/.test warm-all
	$(ONE_THREAD) $(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-full: .venv/.test warm-all
	$(ONE_THREAD) $(BIN)/pytest -n auto --dist worksteal

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mh_lint --brief --input-encoding utf-8 rsbf_fast/matlab reference docs/examples

# ONLY="sdp or kernel" picks benchmarks, as pytest's -k does.
bench: .venv/.bench warm-all
	mkdir -p "$(OUT)/bench"
	$(BENCHMARK) -k "$(ONLY)" --report-to "$(OUT)/bench" --benchmark-json "$(OUT)/bench/run.json"

bench-save: bench
	mkdir -p .benchmarks
	cp "$(OUT)/bench/run.json" $(BASELINE)

bench-compare: .venv/.bench warm-all
	@test -f $(BASELINE) || { echo "no saved run; make one with: make bench-save" >&2; exit 2; }
	mkdir -p "$(OUT)/bench"
	$(BENCHMARK) -k "$(ONLY)" --report-to "$(OUT)/bench" --benchmark-compare=$(BASELINE) \
		--benchmark-compare-fail=median:50%

profile: warm
	$(ONE_THREAD) $(BIN)/python -m bench.hotspots

reference:
	@command -v octave-cli >/dev/null || { echo "install Debian's octave and sdpam first" >&2; exit 2; }
	cd reference && $(ONE_THREAD) octave-cli --quiet --norc --eval "make_reference('stored')" >/dev/null

clean:
	rm -rf .venv .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -prune -exec rm -rf {} +
