# make run ARGS="--port 9000"      make test ARGS="tests/core -x"      make run PYTHON=/path/to/python
# Enough to run scripts/task.py, which looks for a Python that suits LAND.
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 9))
ifndef PYTHON
PYTHON := $(shell for name in python3 python python3.14 python3.13 python3.12 python3.11; do \
	$$name -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$name && break; done)
endif
export EXTRAS WORKERS

.PHONY: help run test quick check format install install-dev browser python

help:
	@echo 'make run      set up and serve; ARGS="--port 9000" goes to land serve; EXTRAS="images postgres" adds extras'
	@echo 'make test     set up and run all tests; ARGS="tests/core -x" goes to pytest'
	@echo 'make quick    make check and the fast tests, in about a minute'
	@echo 'make check    lint, and check formatting, types and the imports between layers'
	@echo 'make format   format the code'

run test quick check format install install-dev browser: python
	@exec "$(PYTHON)" scripts/task.py $@ $(ARGS)

python:
	@"$(PYTHON)" -c '$(NEW_ENOUGH)' 2>/dev/null || { \
	echo 'LAND needs Python 3.11 to 3.14. Install it, or name it: make run PYTHON=/path/to/python' >&2; exit 1; }
