import base64
import json
import re
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest

from nasion import Study
from nasion.simulate.studies import simulate, study_keys
from tests.support import codes, evaluate, quick_options, simulated_study

MARKUP = '<img src=x onerror="alert(1)"></svg><script>alert(2)</script>'
QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
# A method of each paradigm, and the figures that follow the scores in the page, but for the method's own.
FIGURES = {
    "ssvep": (
        "m-cnn",
        "window-length confusion learning-curves data-spectra data-spectra-against-others data-response",
    ),
    "erp": ("plnet", "detection confusion learning-curves data-averages data-difference"),
    "motor": ("csp", "confusion data-desynchronisation data-rhythm-maps"),
    "attention": ("attention-cnn", "confusion learning-curves data-class-spectra data-theta-beta-ratio"),
    "emotion": ("actnn", "confusion learning-curves data-entropy-by-class data-entropy-on-the-scalp"),
}


@pytest.mark.parametrize("paradigm", FIGURES)
def test_the_page_holds_the_figures_of_the_files(paradigm, tmp_path):
    method, expected = FIGURES[paradigm]
    study = simulated_study(paradigm, keys={"options": {method: quick_options(paradigm, method)}})
    assert "no-picture" not in codes(evaluate(study, [method], out=tmp_path))
    paths = [tmp_path / name for name in json.loads((tmp_path / "run.json").read_text())["figures"]]
    general = [path.stem for path in paths if not path.stem.startswith(method)]
    assert general == ["scores", *expected.split()] and len(paths) >= len(general) + 2
    embedded = re.findall(r'base64,([^"]+)', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert [base64.b64decode(text) for text in embedded] == [path.read_bytes() for path in paths]
    shown = [element.text for element in ElementTree.parse(tmp_path / "figures/confusion.svg").iterfind(".//{*}text")]
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    classes = list(study_keys(paradigm)["classes"])
    shares = pd.crosstab(predictions["true"], predictions["predicted"], normalize="index")
    shares = shares.reindex(index=classes, columns=classes, fill_value=0)
    assert [text for text in shown if text.endswith("%")] == [f"{share:.0%}" for share in shares.to_numpy().flat]


@pytest.mark.parametrize(("strength", "answer"), [(2, "It works"), (0, "It does not work yet")])
def test_the_first_line_says_whether_it_works(tmp_path, strength, answer):
    evaluate(simulated_study("motor", 2 if strength else 14, strength=strength), ["csp"], out=tmp_path)
    assert f"<h1>{answer}" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    raws = [simulate("motor", 1, run).rename_channels({"Pz": MARKUP}) for run in (1, 2)]
    raws[0].crop(tmax=142).save(folder / "<b onclick=x>_raw.fif", verbose="error")
    study = Study(
        {MARKUP: [folder / "<b onclick=x>_raw.fif", raws[1]]},
        paradigm="motor",
        classes={MARKUP: "left", "=1+1": "right"},
    )
    evaluate(study, ["csp", "tangent"], out=folder)
    return folder


def test_no_cell_is_a_formula(hostile):
    assert set(pd.read_csv(hostile / "predictions.csv")["true"]) == {MARKUP, "'=1+1"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_markup_stays_text_and_nothing_is_fetched(hostile):
    from playwright.sync_api import sync_playwright

    noise, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        page = browser.new_page(viewport={"width": 375, "height": 700})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: noise.append(happening))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((hostile / "report.html").as_uri())
        assert MARKUP in page.inner_text("body") and "<b onclick=x>_raw.fif" in page.inner_text("body")
        assert page.locator("img, script, b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        # Panels wrap instead of shrinking, so that their letters can be read.
        scales = "all => all.map(svg => svg.getBoundingClientRect().width / svg.viewBox.baseVal.width)"
        assert min(page.locator(".panels svg").evaluate_all(scales)) > 0.85
        browser.close()
    assert not noise and [url for url in requests if not url.startswith("data:")] == [
        (hostile / "report.html").as_uri()
    ]
