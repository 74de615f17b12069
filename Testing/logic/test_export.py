"""Statistics files."""

import csv
import json
import math

import pytest

from ictmseg import InputError


def readCsv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_both_formats_hold_every_value_exactly(logic, volume, segmentation, tmp_path):
    statistics = logic.run(volume, segmentation, "seed").statistics
    logic.exportStatistics(statistics, tmp_path / "a.JSON")
    logic.exportStatistics(statistics, str(tmp_path / "a.csv"))
    assert json.loads((tmp_path / "a.JSON").read_text()) == statistics
    texts = {name: "" if it is None else str(it) for name, it in statistics.items()}
    assert readCsv(tmp_path / "a.csv") == [texts]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.JSON", "a.csv"]


def test_names_stay_text_and_numbers_stay_numbers(logic, tmp_path):
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1+1"]
    others = ["<b>x</b>", 'a,"b"\nc', "Lésion 肺"]
    rows = [{"Segment": name, "Mean": -5.5} for name in formulas + others]
    logic.exportStatistics(rows, tmp_path / "a.csv")
    logic.exportStatistics(rows, tmp_path / "a.json")

    expected = ["'" + name for name in formulas] + others
    assert readCsv(tmp_path / "a.csv") == [{"Segment": it, "Mean": "-5.5"} for it in expected]
    assert json.loads((tmp_path / "a.json").read_text()) == rows


@pytest.mark.parametrize(("name", "start"), [("Lesion", b"Segment"), ("Lésion", b"\xef\xbb\xbf")])
def test_a_byte_order_mark_is_written_only_where_excel_needs_it(logic, tmp_path, name, start):
    logic.exportStatistics({"Segment": name}, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(start)


def test_a_missing_value_is_null(logic, tmp_path):
    logic.exportStatistics({"Mean": math.nan}, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == {"Mean": None}


def test_a_link_is_written_through_and_permissions_are_kept(logic, tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(0o600)
    link.symlink_to(real)
    logic.exportStatistics({"Mean": 1}, link)
    assert link.is_symlink() and json.loads(real.read_text()) == {"Mean": 1}
    assert real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.xlsx", "End it in .csv or .json"),
        ("no/a.csv", "Cannot write"),
        ("dir.csv", "plain file"),
    ],
)
def test_a_bad_path_is_refused(logic, tmp_path, name, message):
    (tmp_path / "dir.csv").mkdir()
    with pytest.raises(InputError, match=message):
        logic.exportStatistics({"Mean": 1}, tmp_path / name)
    assert [path.name for path in tmp_path.rglob("*")] == ["dir.csv"]
