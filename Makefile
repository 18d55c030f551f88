# Each target makes the environment that it needs, from nothing but Python and make.
PYTHON ?= python3
# One BLAS thread for each of the parallel test workers. Workers that take whole files
# seldom compile the same loop at the same time, and only one of them starts a Dask cluster.
PYTEST = OPENBLAS_NUM_THREADS=1 $</bin/python -m pytest -n auto --dist loadfile
# The markers are described in setup.cfg.
QUICK = not slow and not integration

.PHONY: demo test test-slow test-autogluon test-all test-oldest lint doc benchmark clean

demo: .venv-plot
	$</bin/python examples/plot_motorcycle.py build/motorcycle.png

test: .venv-test
	$(PYTEST) -m "$(QUICK)"

# Everything that `make test` leaves out.
test-slow: .venv-test-all test-autogluon
	$(PYTEST) -m "not ($(QUICK))"

test-autogluon: .venv-autogluon
	$</bin/python -m pytest tests/automl/test_zoos.py -k autogluon

test-all: .venv-test-all test-autogluon
	$(PYTEST)

test-oldest: .venv-oldest
	$(PYTEST) -m "not integration"

lint: .venv-test
	$</bin/python -m ruff check .
	$</bin/python -m ruff format --check .
	$</bin/python -m mypy

doc: .venv-doc
	$</bin/python -m sphinx -W --keep-going -b html doc doc/_build

# R's peers are timed if Rscript is found, with the packages mgcv, fields and gss.
benchmark: .venv-benchmark
	$</bin/python benchmarks/speed.py

clean:
	rm -rf .venv-* build doc/_build doc/gallery doc/generated

extras = $*
.venv-test: extras = test,lint
.venv-autogluon: extras = test,autogluon
.venv-oldest: extras = test
.venv-oldest: pins = --constraint tests/oldest.txt
.venv-oldest: tests/oldest.txt

# The old date marks an environment as unfinished until pip has succeeded.
.venv-%: pyproject.toml
	$(PYTHON) -m venv $@ && touch -t 200001010000 $@
	$@/bin/python -m pip install --quiet $(pins) --editable ".[$(extras)]"
	touch $@
