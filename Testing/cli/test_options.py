"""Options reach the core, and the terminal gets what a user needs and no more."""

import io
import os
from pathlib import Path

import numpy as np
import pytest

import ictmseg
from ictmcli import main
from ictmcli._console import progress_line, say
from Testing.cli.files import SPACING, TRUTH, VOXELS, read, write
from Testing.overlap import dice

ROUGH = np.roll(TRUTH, 2, axis=2)


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        ("--size -2", {"size": -2}),
        ("--size 2 --no-fill-holes", {"size": 2, "fill_holes": False}),
        ("--refine --refine-distance 1", {"refine": True, "refine_distance": 1}),
        (
            "--method ictm --lam -0.4 --max-iterations 1",
            {"method": "ictm", "lam": -0.4, "max_iterations": 1},
        ),
        (
            "--method drlse --potential single-well --max-iterations 5",
            {"method": "drlse", "potential": "single-well", "max_iterations": 5},
        ),
    ],
)
def test_a_flag_does_what_its_keyword_does(command, options, parameters):
    command.succeeds("scan.nrrd", *options.split(), write(Path("rough.nrrd"), ROUGH))
    direct = ictmseg.segment(VOXELS, ROUGH, spacing=SPACING, **parameters)
    assert dice(read("out.nrrd")[0], direct.mask) > 0.995
    warnings = [line for line in command.errors if not line.startswith("Segmenting")]
    assert warnings == [f"ictm-segment: warning: {text}" for text in direct.warnings]


def test_help_lists_every_parameter(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    shown = capsys.readouterr().out
    assert all(f"--{it.name.replace('_', '-')}" in shown for it in ictmseg.PARAMETERS)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "try --demo"),
        ("scan.nrrd -o a.nrrd", "either a SEED file or --point"),
        ("scan.nrrd seed.nrrd --point 1 2 3 -o a.nrrd", "either a SEED file or --point"),
        ("scan.nrrd seed.nrrd", "-o result.seg.nrrd"),
        ("scan.nrrd --demo", "brings its own scan"),
        ("scan.nrrd --point 1 2 nan -o a.nrrd", "invalid millimetres value: 'nan'"),
        ("scan.nrrd --point 1 2 3 --radius 0 -o a.nrrd", "positive length"),
        ("scan.nrrd --point 1 2 3 --segment a -o a.nrrd", "--segment picks from a SEED"),
        ("scan.nrrd --point 1 2 3 --outside-segment a -o a.nrrd", "give --outside FILE"),
        ("scan.nrrd seed.nrrd -o a.nrrd --size 99", "size cannot be 99"),
        ("scan.nrrd seed.nrrd -o a.nrrd --tau 2", "no effect with method auto"),
        ("scan.nrrd seed.nrrd -o a.nrrd --method snake", "invalid choice"),
        ("scan.nrrd seed.nrrd -o a.nrrd --method ictm --lam 15", "shrank to nothing"),
        ("scan.nrrd seed.nrrd -o a.nrrd --method ictm --tau 9999", "tau"),
    ],
)
def test_a_wrong_command_line(command, line, message):
    assert message in command.fails(*line.split(), output=None)


def test_a_reader_that_stops_early_is_no_error(command, monkeypatch):
    readEnd, writeEnd = os.pipe()
    os.close(readEnd)
    with open(writeEnd, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", pipe)
        assert main(["scan.nrrd", "seed.nrrd", "-o", "out.nrrd"]) == 0
    assert dice(read("out.nrrd")[0], TRUTH) > 0.9


def test_a_good_run_prints_its_statistics_and_files(command):
    found = command.succeeds("scan.nrrd", "seed.nrrd")
    shown = {line[:20].strip(): line[20:] for line in command.lines[: len(found)]}
    assert shown.pop("Segment") == found.pop("Segment") == "seed ICTM"
    assert {name: float(text) for name, text in shown.items()} == pytest.approx(found, rel=1e-6)
    assert command.lines[-2:] == ["Wrote out.nrrd", "Wrote out.json"]


@pytest.mark.parametrize(
    ("terminal", "seconds", "expected"),
    [
        (False, [0, 1, 2], ""),
        (False, [0, 6, 6, 7], "Segmenting:  25%\n"),
        (True, [0, 1, 1, 2, 2], "Segmenting:  25%\rSegmenting:  50%\r" + " " * 16 + "\r"),
    ],
)
def test_progress_shows_once_work_is_long(terminal, seconds, expected):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    with progress_line(stream, iter(seconds).__next__) as show:
        show(0.25)
        show(0.5)
    assert stream.getvalue() == expected


def test_a_name_cannot_break_a_line_or_a_plain_terminal():
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    say("Lé\nsion\x1b", stream)
    assert stream.buffer.getvalue() == b"L\\xe9 sion \n"
