"""The tutorials do what they say. The commands on the app's folder run in tests/app/test_speller.py, which has one."""

import html
import re
from pathlib import Path

import pytest

from nasion.simulate.studies import write_study
from tests.pages import ROOT, blocks, commands

NUMBER = r"\d\.\d{3}"


def test_from_recordings_to_a_figure(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    page, printed = ROOT / "docs/tutorial-study.md", ""
    for language, code in blocks(page):
        if code == "nasion demo\n":  # only the part that the tutorial uses; the whole has a test of its own
            write_study(Path("nasion-demo/motor"), "motor")
        elif language == "sh":
            (arguments,) = commands(code)
            status, printed, message = cli(*arguments)
            assert (status, message) == (0, "")
        elif language == "toml":
            Path("my-study.toml").write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
        else:
            assert_shown(code, printed)
    assert Path("patterns.pdf").exists() and Path("first.nasion").exists()

    report = " ".join(html.unescape(Path("results/report.html").read_text(encoding="utf-8")).split())
    quoted = " ".join(re.findall(r"^> (.*)", page.read_text(encoding="utf-8"), re.M))
    for passage in [*quoted.split("…"), "simulated EEG", "What should worry me?", "Is one method better than another?"]:
        assert passage.strip() in report


def assert_shown(quoted, printed):
    """Each quoted line starts a printed one. Scores may differ a little between versions of the libraries."""
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    for wanted in (" ".join(line.split()) for line in quoted.splitlines() if line.strip(".")):
        line = next(line for line in lines if re.sub(NUMBER, "#", line).startswith(re.sub(NUMBER, "#", wanted)))
        for ours, theirs in zip(re.findall(NUMBER, wanted), re.findall(NUMBER, line), strict=False):
            assert float(ours) == pytest.approx(float(theirs), abs=0.02)


def test_the_app_has_the_buttons_that_the_pages_name():
    app = ROOT / "src/nasion/app"
    source = "".join(path.read_text(encoding="utf-8") for path in [*app.rglob("*.py"), *app.rglob("*.js")])
    for name in ("tutorial-typing.md", "troubleshooting.md"):
        labels = re.findall(r"\*\*(.+?)\*\*", (ROOT / "docs" / name).read_text(encoding="utf-8"))
        assert labels and not [label for label in labels if f'"{label}"' not in source]
