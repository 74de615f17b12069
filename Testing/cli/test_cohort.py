"""A list of cases: how it is read, what is written, and what a second run does."""

import csv
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import ictmseg
from ictmcli import main
from ictmcli._arguments import parse
from ictmcli.cohort import _run, _workers
from ictmcli.cohort._cases import _stem, read_cases
from Testing.cli.files import SEED, TRUTH, VOXELS, read, write
from Testing.overlap import dice

pytestmark = pytest.mark.usefixtures("command")

OUT = Path("out")
HEAD = "case,image,seed"


def cohort(*lines, options=(), folder=OUT):
    """The exit status, and the table's rows."""
    Path("cases.csv").write_text("\n".join(lines), encoding="utf-8")
    status = main(["--cohort", "cases.csv", "-o", str(folder), *options])
    with (folder / "statistics.csv").open(encoding="utf-8-sig", newline="") as file:
        return status, list(csv.DictReader(file))


def listed(content, *options, name="cases.csv"):
    Path(name).write_bytes(content)
    return read_cases(parse(["--cohort", name, "-o", "out", *options]))


@pytest.fixture
def ran(monkeypatch):
    """Runs cases in this process, which is quicker, and lists their outputs."""
    names = []

    def runHere(cases, jobs):
        for key, options in cases.items():
            names.append(options.output.name)
            yield key, _workers.attempt(options)

    monkeypatch.setattr(_run, "run_all", runHere)
    return names


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.names, self.tags, self.pictures = [], set(), []
        self._inHeading = False
        self.feed((OUT / "index.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._inHeading = tag == "h3"
        self.pictures += [unquote(value) for key, value in attributes if key == "src"]

    def handle_data(self, data):
        if self._inHeading:
            self.names.append(data)
            self._inHeading = False


def test_a_crash_and_a_bad_case_are_recorded_and_the_others_go_on(clean, monkeypatch):
    crash = (
        "import os, sys; sys.path[:] = sys.argv[1:]; import ictmcli.cohort._workers as w;"
        "run = w.run_case; w.run_case = lambda it: os._exit(9) if it.name else run(it); w.serve()"
    )
    monkeypatch.setattr(_workers, "_START", crash)
    lines = ["a,scan.nrrd,seed.nrrd,", "b,scan.nrrd,seed.nrrd,x", "c,gone,seed.nrrd,"]
    lines += ["d,scan.nrrd,seed.nrrd,"]

    status, rows = cohort(HEAD + ",name", *lines, options=["--jobs", "2"])

    assert status == 1 and [row["Case"] for row in rows] == list("abcd")
    assert "crashed with status 9" in rows[1]["Error"] and "no file" in rows[2]["Error"]
    for row in (rows[0], rows[3]):
        assert float(row["Volume mm3"]) == clean["Volume mm3"] and not row["Error"]
        assert dice(read(OUT / row["File"])[0], TRUTH) > 0.9


@pytest.mark.skipif(os.name == "nt", reason="uses a process group")
def test_a_run_that_was_killed_goes_on_where_it_stopped(ran):
    lines = [HEAD, *(f"{n},scan.nrrd,seed.nrrd" for n in range(6))]
    Path("cases.csv").write_text("\n".join(lines))
    script = [sys.executable, "-c", "import ictmcli; ictmcli.main()", "--cohort", "cases.csv"]
    environment = {**os.environ, "PYTHONPATH": str(Path(ictmseg.__file__).parents[1])}
    with subprocess.Popen(
        [*script, "-o", OUT], stderr=subprocess.PIPE, env=environment, start_new_session=True
    ) as process:
        assert any(line.startswith(b"[2/6] 1: done") for line in process.stderr)
        os.killpg(process.pid, 9)
    status, rows = cohort(*lines)
    assert status == 0 and len(rows) == 6 and all(row["Volume mm3"] for row in rows)
    assert not {"0.seg.nrrd", "1.seg.nrrd"} & set(ran)


def test_a_second_run_does_only_what_is_missing_or_changed(ran):
    shutil.copy("seed.nrrd", "own.nrrd")
    lines = [f"{name},scan.nrrd,seed.nrrd," for name in "abcde"] + ["f,scan.nrrd,own.nrrd,"]
    first = cohort(HEAD + ",size", *lines)
    ran.clear()
    assert cohort(HEAD + ",size", *lines) == first and not ran

    (OUT / "a.seg.nrrd").unlink()
    os.truncate(OUT / "b.seg.nrrd", 900)
    edited = write(OUT / "c.seg.nrrd", SEED).read_bytes()
    lines[3] += "-1"
    write(Path("own.nrrd"), TRUTH)
    _, rows = cohort(HEAD + ",size", *lines, "g,scan.nrrd,seed.nrrd,")

    assert [name[0] for name in ran] == list("abdfg")
    assert (OUT / "c.seg.nrrd").read_bytes() == edited and "is kept" in rows[2]["Warnings"]


def test_another_file_of_the_same_name_size_and_time_is_a_change(ran):
    Path("b").mkdir()
    shutil.copy2("scan.nrrd", "b")
    cohort(HEAD, "a,scan.nrrd,seed.nrrd")
    cohort(HEAD, "a,b/scan.nrrd,seed.nrrd")
    assert len(ran) == 2


def test_a_case_that_now_fails_leaves_no_outdated_segment(ran):
    cohort(HEAD, "a,scan.nrrd,seed.nrrd")
    write(Path("seed.nrrd"), SEED & False)
    status, (row,) = cohort(HEAD, "a,scan.nrrd,seed.nrrd")
    assert status == 1 and "is empty" in row["Error"] and not list(OUT.rglob("a.*"))


def test_names_stay_text_and_their_files_stay_in_the_folder(ran):
    names = ["../up", "/tmp/a", "=1+1", "<script>x</script>", "a#b%20", "CON", "A", "a", "肺", ".."]
    before = set(Path().iterdir())

    status, rows = cohort(HEAD, *(f"{name},scan.nrrd,seed.nrrd" for name in names))

    assert status == 0 and [row["Case"] for row in rows] == [it.replace("=", "'=") for it in names]
    assert set(Path().iterdir()) - before == {OUT, Path("cases.csv")}
    assert len({path.name.lower() for path in OUT.glob("*.seg.nrrd")}) == len(names)
    page = Page()
    assert page.names == names and "script" not in page.tags
    assert [(OUT / it).is_file() for it in page.pictures] == [True] * len(names)


@settings(derandomize=True)
@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_gives_a_plain_file_name_of_its_own(name, other):
    stem = _stem(name)
    assert not set(stem) & set('/\\:*?"<>|\0') and stem[0] != "." and stem[-1] not in ". "
    assert len(stem.encode()) < 200 and (name == other or stem != _stem(other))


def test_the_page_shows_failed_and_doubtful_cases_first(ran):
    write(Path("bare.nii"), SEED, np.eye(4))
    lines = ["fine,scan.nrrd,seed.nrrd,,", "noted,scan.nrrd,bare.nii,,"]
    lines += ["doubtful,scan.nrrd,seed.nrrd,drlse,1", "failed,scan.nrrd,,,"]
    cohort(HEAD + ",method,max-iterations", *lines)
    assert Page().names == ["failed", "doubtful", "noted", "fine"]


def test_a_small_lesion_is_shown_close_up(ran):
    write(Path("scan.nrrd"), np.pad(VOXELS, ((0, 0), (0, 400), (0, 400)), "edge"))
    cohort(HEAD, "a,scan.nrrd,seed.nrrd")
    picture = np.asarray(Image.open(OUT / "overlays" / "a.png")).astype(int)[:, :500]
    assert np.ptp(np.argwhere(picture[..., 0] > picture[..., 2] + 20), axis=0).min() > 100


def test_no_result_replaces_an_input_of_any_case(ran):
    lines = ["seed,scan.nrrd,other.nrrd", "b,scan.nrrd,seed.nrrd"]
    write(Path("other.nrrd"), SEED)
    before = Path("seed.nrrd").read_bytes()
    status, rows = cohort(HEAD, *lines, options=["--format", "nrrd"], folder=Path())
    assert status == 1 and "which is an input" in rows[0]["Error"] and ran == ["b.nrrd"]
    assert Path("seed.nrrd").read_bytes() == before


def test_cells_are_options_and_paths_are_relative_to_the_list():
    Path("lists/sub").mkdir(parents=True)
    text = "Case;IMAGE;point;Fill holes;--radius;format;age\n"
    text += "7;sub\\a.nii;1,5 2 3 | 4 5 6;FALSCH;2,5;DCM;61"
    (case,), warnings = listed(text.encode(), "--size", "2", "--radius", "9", name="lists/a.csv")
    options = case.options
    assert not case.error and not warnings
    assert (options.image, options.output) == (Path("lists/sub/a.nii"), OUT / "7.dcm")
    assert options.point == [[1.5, 2, 3], [4, 5, 6]]
    assert (options.fill_holes, options.radius, options.size) == (False, 2.5, 2)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Müller 肺"), ("utf-16", "Müller 肺"), ("cp1252", "Müller"),
        ("cp1250", "Dvořák"), ("cp1251", "Иванов"), ("gbk", "肺结节"), ("cp932", "山田"),
    ],
)  # fmt: skip
def test_a_list_as_excel_saves_it_anywhere(separator, encoding, name):
    Path(f"{name}.nrrd").touch()
    text = f'My study,,\r\n,,\r\n{HEAD},\r\n {name} ,"{name}.nrrd",seed.nrrd\r\n,,\r\n'
    (case,), warnings = listed(text.replace(",", separator).encode(encoding))
    assert (case.name, case.options.image, warnings) == (name, Path(f"{name}.nrrd"), [])


def test_a_code_page_that_no_path_proves_is_named():
    content = f"{HEAD}\nDvořák,scan.nrrd,seed.nrrd".encode("cp1250")
    assert "was read as cp1252, which gives 'Dvoøák' in line 2" in listed(content)[1][0]
    assert listed(content, "--encoding", "cp1250")[0][0].name == "Dvořák"


def test_one_stray_byte_leaves_the_other_names_whole():
    cases, (warning,) = listed(f"{HEAD}\n肺结节,i,s\nZo".encode() + b"\xeb\xc2\xa01,i,s")
    assert [case.name for case in cases] == ["肺结节", "Zoë 1"] and "in line 3" in warning


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("size", "1.5", "In the column size, '1.5' is not a whole number"),
        ("size", "99", "size cannot be 99"),
        ("radius", "#DIV/0!", "is not a number"),
        ("radius", '"1,250"', "could mean two numbers"),
        ("radius", "2,5", "more cells than columns"),
        ("refine", "maybe", "neither true nor false"),
        ("point", "1 2", "'1 2' is no position"),
    ],
)
def test_a_bad_cell_fails_its_case_and_names_its_line(column, cell, message):
    cases, _ = listed(f"{HEAD},{column}\na,i,s,\n\nb,i,s,{cell}\na,i,s,".encode())
    assert not cases[0].error and "Line 2 has the same case name" in cases[2].error
    assert cases[1].error.startswith("cases.csv, line 4: ") and message in cases[1].error


def test_a_misspelt_column_is_pointed_out():
    assert "Did you mean outside?" in listed(f"{HEAD},outsde\na,i,s,o".encode())[1][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "names the columns case, image"),
        (HEAD.encode(), "lists no cases"),
        (b"case,image,seed,Seed\na,b,c,d", "column seed twice"),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_useless_list_writes_nothing(command, content, message):
    Path("cases.csv").write_bytes(content)
    assert message in command.fails("--cohort", "cases.csv", output=OUT)
