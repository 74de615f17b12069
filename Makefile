# Each target sets up what it needs in a virtual environment inside this folder.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# The Python of Slicer 5.10, from PATH, pyenv or uv.
PYTHON312 ?= $(shell for python in python3.12 \
	"$$(pyenv root 2>/dev/null || echo "$$HOME/.pyenv")"/versions/3.12*/bin/python \
	"$$(uv python find 3.12 2>/dev/null)"; \
	do "$$python" -c 'import ensurepip' 2>/dev/null && echo "$$python" && break; done)

.PHONY: demo test test-desktop test-oldest python312 train scans benchmark-accuracy benchmark-speed

demo: $(VENV)/cli.installed
	mkdir -p build
	$(BIN)/ictm-segment --demo -o build/ictm-demo.seg.nrrd

test: $(VENV)/dev.installed
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
	$(BIN)/ruff check .
	$(BIN)/mypy

# Needs a display, and the mouse to itself. ONLY=word picks the checks that have it in their name.
test-desktop:
	@test -n "$(SLICER)" || { echo "Name the application: make $@ SLICER=path" >&2; exit 1; }
	"$(SLICER)" --no-splash --disable-settings --ignore-slicerrc \
		--additional-module-paths "$(CURDIR)/ICTMSegmentation" \
		--python-script "$(CURDIR)/Testing/application/run.py" $(ONLY)

test-oldest: .venv-oldest/installed
	.venv-oldest/bin/python -m pytest Testing/core

# Succeeds if test-oldest can run here.
python312:
	@test -n "$(PYTHON312)" || { echo "Python 3.12 not found. Set PYTHON312=path." >&2; exit 1; }

# Builds the corpus and the weights from nothing, and resumes where it was stopped. CLONES may hold
# clones that are already on disk, and BUSI names the folder with the ultrasound images.
# RESUME=file goes on from the weights of an unfinished run, where its checkpoint is gone. HOURS is
# the processor time of the whole run, which CORES processes share.
CLONES ?= build/clones
train: $(VENV)/train.installed
	$(BIN)/python -m Training.corpus "$(CLONES)" build/corpus $(if $(BUSI),--busi "$(BUSI)")
	$(BIN)/python -m Training build/corpus build/training $(if $(RESUME),--resume-from "$(RESUME)") \
		$(if $(HOURS),--hours $(HOURS)) $(if $(CORES),--cores $(CORES))
	cp build/training/weights.npz ICTMSegmentation/ictmseg/_network/weights/

benchmark-accuracy benchmark-speed: benchmark-%: $(VENV)/dev.installed | scans
	$(BIN)/python -m Testing.benchmarks.$* $(SCANS)

scans:
	@test -n "$(SCANS)" || { echo 'Name the folders of scans: SCANS="folder folder"' >&2; exit 1; }

$(VENV)/%.installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

.venv-oldest/installed: Makefile | python312
	"$(PYTHON312)" -m venv --clear .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet --disable-pip-version-check \
		numpy==2.0.2 scipy==1.13.1 pytest hypothesis scikit-image threadpoolctl
	touch $@
