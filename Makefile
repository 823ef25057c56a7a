PYTHON ?= python3
PEER_PYTHON ?= 3.12
UV := .venv/bin/uv
BENCHMARK ?= all

.PHONY: install demo check test test-tools lint check-install benchmarks requirements defaults clean

install: .venv/installed

# uv installs the stack ten times as fast as pip. Bytecode is compiled now, or every import is slow.
.venv/installed: requirements.txt pyproject.toml
	test -x $(UV) || { $(PYTHON) -m venv .venv && .venv/bin/python -m ensurepip --default-pip >/dev/null && .venv/bin/python -m pip install -q uv; }
	$(UV) pip install -q --python .venv/bin/python --compile-bytecode -r requirements.txt -e .
	touch $@

demo: install
	.venv/bin/bluelight demo
	@echo "To use these commands, first run: source .venv/bin/activate"

check: lint
	.venv/bin/pytest -q -n 2 --dist loadfile -m "not slow"

test: install
	.venv/bin/pytest -n 2 --dist loadfile --no-loadscope-reorder

# Other people's programs, against which the service is tested. Those of OSRM's wheel run under any Python.
test-tools: install
	$(UV) pip install -q --no-deps --python .venv/bin/python --python-version $(PEER_PYTHON) --target .tools/osrm osrm-bindings==26.10.0
	npm install --silent --no-save --no-audit --no-fund --ignore-scripts --prefix .tools leaflet-routing-machine@3.2.12

lint: install
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

check-install: install
	bash .ci/check-install

# OSRM's wheel needs Python 3.12 or later.
benchmarks: install
	test -d benchmarks/.venv || $(UV) venv -q --python $(PEER_PYTHON) benchmarks/.venv
	$(UV) pip install -q --python benchmarks/.venv/bin/python --compile-bytecode -c requirements.txt -r benchmarks/requirements.txt -e .
	benchmarks/.venv/bin/python -m benchmarks $(BENCHMARK)

requirements: install
	$(UV) pip compile -q pyproject.toml --extra dev --extra dask --extra s3 --universal --python-version 3.11 --no-header --no-annotate -o requirements.txt

defaults:
	cp -r dvc.yaml params.yaml expectations src/bluelight/defaults/

clean:
	find src flows tests -name __pycache__ -prune -exec rm -rf {} +
