import re
from pathlib import Path

import ictmseg

PAGE = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_example_finds_its_ball():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert 0 < names["smaller"].mask.sum() < names["result"].mask.sum()
    assert 0.95 < 3 * names["result"].mask.sum() / (4 / 3 * 3.1416 * 25**3) < 1.05


def test_every_public_name_and_parameter_is_on_the_page():
    for name in [*ictmseg.__all__, *(parameter.name for parameter in ictmseg.PARAMETERS)]:
        assert f"`{name}" in PAGE
