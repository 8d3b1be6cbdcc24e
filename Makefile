PYTHON ?= python3
RUN := .venv/bin
DEV := .venv-dev/bin
FUZZ_SECONDS ?= 300
MUTATE_MINUTES ?= 30

.PHONY: demo test lint package bench bench-fleet bench-limits bench-logs bench-serve fuzz mutate schema vectors reference

demo: .venv/installed
	$(RUN)/pcert issue --out demo --force
	$(RUN)/pcert decode demo/certs/*_0.oer
	$(RUN)/pcert verify demo/certs/*_0.oer --pki demo/pki
	$(RUN)/pcert issue --out demo/rsa --scheme rsa --rsa-bits 2048 --count 2 --force
	$(RUN)/pcert lint demo/rsa/certs | grep -e recoverable-private-key -e shared-modulus
	$(RUN)/pcert decode --format html demo/certs/*_0.oer demo/rsa/certs/*_0.oer > demo/certificates.html
	@echo "Open demo/certificates.html in a browser, to see a certificate of each scheme."

test: .venv-dev/installed
	$(DEV)/pytest -q -n auto --dist worksteal

lint: .venv-dev/linters
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy --strict src

package: .venv-dev/installed
	$(DEV)/pip install -q build
	sh tools/check_package.sh $(DEV)/python

bench: .venv-dev/installed
	$(DEV)/python -m tests.benchmarks.peers $(ROWS)

bench-fleet bench-limits bench-logs bench-serve: .venv-dev/installed
	$(DEV)/python -m tests.benchmarks.$(@:bench-%=%)

fuzz: .venv-dev/installed
	$(DEV)/pip install -q -e '.[fuzz]'
	for target in oer compiled forms search frames captures zips json xer; do \
		$(DEV)/python -m tests.fuzz.run $$target $(FUZZ_SECONDS) || exit; \
	done

mutate: .venv-dev/installed
	$(DEV)/pip install -q -e '.[mutate]'
	$(DEV)/python -m tools.mutation.run $(MUTATE_MINUTES) $(MUTATE_OPTIONS)

schema: .venv-dev/installed
	$(DEV)/python -m tools.compile_schema asn1/schema.json

vectors: .venv-dev/installed
	$(DEV)/python -m tools.vectors.generate vectors

reference: .venv-dev/installed
	$(DEV)/python -m tools.reference.generate docs/reference

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(RUN)/pip install -q -e .
	touch $@

.venv-dev/installed: pyproject.toml
	$(PYTHON) -m venv .venv-dev
	$(DEV)/pip install -q -e '.[test]'
	touch $@

.venv-dev/linters: .venv-dev/installed
	$(DEV)/pip install -q -e '.[lint]'
	touch $@
