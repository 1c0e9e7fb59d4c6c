# Every target sets up what it needs in .venv, at the versions of constraints.txt.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/installed
# Test files run side by side, each in one process so that its reruns are shared.
SIDE_BY_SIDE := --numprocesses auto --maxprocesses 4 --dist loadfile
TESTS ?= $(SIDE_BY_SIDE)
LIBRARY_TESTS := packages/ruinlab_solver packages/ruinlab_readers tests/solver tests/readers \
	tests/released tests/test_layers.py tests/test_reference_values.py

# The book's kernels are found on the path.
IN_VENV := PATH="$$PWD/$(BIN):$$PATH"

.PHONY: help install lab serve book pdf quick test lint bench stress pins clean

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile

install: $(READY) ## set up .venv, with the ruinlab command in .venv/bin

lab: $(READY) ## copy the chapters to ruinlab-chapters/ and open them in JupyterLab
	$(BIN)/ruinlab lab

serve: $(READY) ## rerun the chapters from forms in your browser
	$(BIN)/ruinlab serve

book: $(READY) ## execute the chapters and build _build/html/index.html
	$(IN_VENV) $(BIN)/jupyter-book build . -W --keep-going

pdf: $(READY) ## build _build/latex/ruinlab.pdf (needs XeLaTeX and latexmk)
	@command -v xelatex >/dev/null && command -v latexmk >/dev/null \
		|| { echo "make pdf needs xelatex and latexmk: install TeX Live first" >&2; exit 1; }
	$(IN_VENV) $(BIN)/jupyter-book build . -W --builder pdflatex

quick: $(READY) ## test the library in under a minute, without its slow cross-checks
	$(MAKE) test TESTS="$(SIDE_BY_SIDE) -m 'not slow' $(LIBRARY_TESTS)"

test: $(READY) ## run the tests and the doctests; TESTS="tests/solver -x" picks some
	$(IN_VENV) OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest $(TESTS)

lint: $(READY) ## check style and types, and that the notebooks carry no outputs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python .ci/check_notebooks.py

bench: $(READY) ## time the library and the chapters; BENCH="speed --repeat 5" picks a part
	$(BIN)/python benchmarks/run.py $(BENCH)

stress: $(READY) ## check random questions by independent values; STRESS="--seed 7" draws others
	$(BIN)/python benchmarks/stress.py $(STRESS)

pins: $(BIN)/python ## bring constraints.txt in line with pyproject.toml; PINS=--upgrade renews all
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --quiet \
		--no-annotate --custom-compile-command "make pins" --output-file constraints.txt $(PINS)

clean: ## remove the built book
	rm -rf _build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "ruinlab needs Python 3.11 or later: try make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(READY): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[book,dev]"
	@touch $@
