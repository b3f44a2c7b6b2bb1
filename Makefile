PYTHON ?= python3
BIN := .venv/bin

.PHONY: run demo bench test test-slow test-forums lint dev lock migration translations docs

run: .venv/.server
	@exec $(BIN)/paifang serve $(ARGS)

demo: .venv/.demo
	@exec $(BIN)/python examples/demo.py $(ARGS)

bench: dev
	@exec $(BIN)/python -m bench $(ARGS)

# The tests start hundreds of processes, each of which would compile the source again.
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest -n auto --maxprocesses 4

test: dev
	$(PYTEST) --quick $(ARGS)

test-slow: dev
	$(PYTEST) -m slow $(ARGS)

# make test-forums DISCUZ=FOLDER PHPBB=FOLDER MYBB=FOLDER HUSTOJ=FOLDER, or some of them.
test-forums: dev
	$(BIN)/pytest tests/real_forums --no-skips --discuz="$(DISCUZ)" --phpbb="$(PHPBB)" \
	  --mybb="$(MYBB)" --hustoj="$(HUSTOJ)" $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dev: .venv/.dev

docs: .venv/.server
	$(BIN)/python -m core.settings.reference > docs/running/settings.md

# Needs uv. Run it after changing the dependencies in pyproject.toml.
COMPILE := uv pip compile pyproject.toml -q --universal --python-version 3.11 --no-header
lock:
	$(COMPILE) -o requirements.txt
	$(COMPILE) --no-annotate --extra dev -c requirements.txt -o requirements-dev.txt

# make migration ID=0011 NAME="Add invitations": drafts it from the models, on a scratch database.
migration: dev
	scratch=$$(mktemp -d) && alembic="$(BIN)/alembic -x url=sqlite:///$$scratch/db" \
	  && $$alembic upgrade head && $$alembic revision --autogenerate --rev-id "$(ID)" -m "$(NAME)" \
	  && rm -r "$$scratch"
	sed -i.bak '/# ###/d' migrations/versions/$(ID)_*.py && rm migrations/versions/*.bak
	$(BIN)/ruff format migrations && $(BIN)/ruff check --fix migrations

# Adds new strings to the catalogues, and drops unused ones.
translations: dev
	scratch=$$(mktemp) && $(BIN)/pybabel -q extract -F translations/sources.cfg --no-location -o "$$scratch" . \
	  && $(BIN)/pybabel -q update -i "$$scratch" -o translations/zh.po -l zh --no-wrap \
	    --no-fuzzy-matching --ignore-obsolete --ignore-pot-creation-date && rm "$$scratch"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Paifang needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.server: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -r requirements.txt -e .
	@touch $@

.venv/.demo: .venv/.server
	$(BIN)/pip install -q -c requirements-dev.txt requests
	@touch $@

.venv/.dev: requirements-dev.txt .venv/.server
	$(BIN)/pip install -q -r requirements-dev.txt
	@touch $@
