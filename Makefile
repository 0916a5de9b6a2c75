PYTHON ?= python3
MICROMAMBA ?= micromamba

.PHONY: demo test test-all test-installed test-oscar test-vendure benchmark-storefronts test-spark test-opensearch meilisearch lint

demo: .venv-demo/ready
	@.venv-demo/bin/coi demo

# Many tests start the command, and each would compile it anew where Python is set to write no bytecode.
test: .venv-test/ready
	.venv-test/bin/python -m compileall -q coi_middleware
	.venv-test/bin/python -m pytest -n auto --dist worksteal -m "not slow"

test-all: test
	.venv-test/bin/python -m pytest -n auto --dist worksteal -m slow

# Builds the wheel, and installs it and a git URL outside the checkout.
test-installed: .venv-test/ready
	.venv-test/bin/python -m pytest tests/installed

test-oscar: .venv-test/ready .engines/oscar/ready
	.venv-test/bin/python -m pytest -s tests/storefronts/test_oscar.py tests/storefronts/test_oscar_audit.py

test-vendure: .venv-test/ready .engines/vendure/ready
	.venv-test/bin/python -m pytest -s tests/storefronts/test_vendure.py

benchmark-storefronts: .venv-test/ready .engines/storefronts/ready
	.venv-test/bin/python -m benchmarks.storefronts

test-spark: .venv-spark/ready
	.venv-spark/bin/python -m pytest tests/spark

test-opensearch: .venv-test/ready .engines/opensearch/ready
	COI_TEST_OPENSEARCH=1 .venv-test/bin/python -m pytest tests/web/test_opensearch.py

# Once it is installed, `make test` runs the tests that need it.
meilisearch: .engines/meilisearch/ready

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	.venv-lint/bin/lint-imports

# Each target has a virtual environment of its own, with the extras that it needs.
.venv-test/ready: EXTRAS = [test]
.venv-spark/ready: EXTRAS = [spark,test]
.venv-lint/ready: EXTRAS = [lint,mysql,plot,postgres,sqlalchemy]

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	@touch $@

.engines/oscar/ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check "django-oscar[sorl-thumbnail]~=4.2.1" whoosh
	@touch $@

.engines/storefronts/ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check "datasette~=0.65" "Django~=5.2" \
		djangorestframework django-filter django-tables2 Flask-Admin Flask-SQLAlchemy
	npm install --prefix $(@D) --no-audit --no-fund --loglevel error json-server@0.17
	@touch $@

.engines/vendure/ready:
	npm install --prefix $(@D) --no-audit --no-fund --loglevel error @vendure/core@3.8 sql.js
	@touch $@

.engines/%/ready:
	$(MICROMAMBA) create --yes --quiet --prefix $(abspath $(@D)) --override-channels --channel conda-forge $*
	@touch $@
