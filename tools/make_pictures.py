"""Makes the manual's pictures anew, from simulated EEG: ``python -m tools.make_pictures [app] [report]``.

It needs Chromium, and takes a few minutes. Look at each picture before you commit it.
"""

import io
import random
import re
import sys
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path
from unittest.mock import patch

from PIL import Image
from playwright.sync_api import Browser, Page

import nasion
from nasion.simulate.person import Person
from nasion.simulate.studies import write_study
from tests.app.driver import User, chromium, running_app

DOCS = Path(__file__).resolve().parents[1] / "docs"
PICTURES = DOCS / "pictures"
# Far slower than the speller, so that the animation itself is no flashing light.
FRAME_MILLISECONDS = 1100
A_GROUP_IS_LIT = """() => {
  const stage = document.getElementById("stage");
  const context = stage.getContext("2d");
  const [left, top, width, height] = state.activity.scene.keys.find((key) => key.name === goal).box;
  const [x, y] = [12 + (left + 0.25 * width) * (stage.width - 24), 12 + (top + 0.5 * height) * (stage.height - 24)];
  for (let frame = 0; frame < 120 && context.getImageData(x, y, 1, 1).data[0] < 200; frame += 1) drawFrame();
}"""


def screenshot(page: Page, **how: object) -> Image.Image:
    return Image.open(io.BytesIO(page.screenshot(**how))).convert("RGB")


def save(picture: Image.Image, name: str) -> None:
    picture.quantize(255, Image.Quantize.FASTOCTREE).save(PICTURES / f"{name}.png", optimize=True)


def save_animation(frames: list[Image.Image], name: str) -> None:
    small = [frame.resize((960, 480), Image.Resampling.LANCZOS) for frame in frames]
    # With one palette for all frames, the file holds only what changes.
    palette = small[-2].quantize(24, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in small)
    durations = [FRAME_MILLISECONDS] * len(others) + [3 * FRAME_MILLISECONDS]
    first.save(PICTURES / f"{name}.gif", save_all=True, append_images=others, duration=durations, loop=0)


def light_up(user: User, key: str) -> None:
    """Look at a key, and stop the clock in a frame in which it flashes."""
    user.look_at(key)
    user.page.evaluate("key => { window.goal = key; }", key)
    user.page.evaluate(A_GROUP_IS_LIT)


def calibrate(user: User) -> None:
    user.start("calibrate")
    goal, n_cues = None, 0
    while True:
        user.run_until(f"!state.activity || (state.activity.scene.goal ?? 'None') !== '{goal}'")
        if not user.state["activity"]:
            return
        user.look_at(goal := user.scene["goal"])
        if (n_cues := n_cues + 1) == 3:
            user.run(1)
            save(screenshot(user.page), "app-calibrate")


def type_words(user: User, words: list[str]) -> list[Image.Image]:
    """Type, taking a word as soon as it is offered. Gives a frame for each key, and one of the result."""
    frames = []
    for word in words:
        for letter in [*word, "space"]:
            offered = [key["name"] for key in user.scene["keys"] if key["label"] == word and len(word) > 1]
            key = offered[0] if offered else letter
            user.look_at(key)
            user.run(1.5)
            light_up(user, key)
            frames.append(screenshot(user.page))
            user.select(key)
            if offered:
                break
    return [*frames, screenshot(user.page)]


def picture_app(browser: Browser) -> None:
    random.seed(0)
    with patch("nasion.app.connecting.Person", partial(Person, seed=0)), running_app(Path("app")) as (_, address):
        user = User(browser, address, pixel_ratio=1)
        user.click("to-connect")
        user.run_until("state.streams")
        save(screenshot(user.page), "app-connect")
        user.connect()
        user.run(6)
        save(screenshot(user.page), "app-signal")
        user.open_task("speller")
        calibrate(user)
        save(screenshot(user.page), "app-result")
        user.start("use")
        user.run_until("state.activity.scene.keys")
        frames = type_words(user, ["HELLO", "WORLD"])
        user.finish()
        user.page.close()
    save(frames[-2], "app-speller")
    save_animation(frames, "speller")


def picture_report(browser: Browser) -> None:
    """The study is the one that the tutorial shows."""
    tutorial = (DOCS / "tutorial-study.md").read_text(encoding="utf-8")
    Path("my-study.toml").write_text(re.search(r"```toml\n(.*?)```", tutorial, re.S)[1], encoding="utf-8")
    write_study(Path("nasion-demo/motor"), "motor")
    results = nasion.evaluate("my-study.toml", ["tangent", "csp"], out="results", jobs=1)
    drawn = io.BytesIO()
    results.figures()["csp-spatial-patterns"].savefig(drawn, format="png", dpi=130)
    save(Image.open(drawn).convert("RGB"), "patterns")
    page = browser.new_page(viewport={"width": 1000, "height": 760})
    page.goto(Path("results/report.html").absolute().as_uri())
    save(screenshot(page), "report")


def main(parts: list[str]) -> None:
    makers = {"app": picture_app, "report": picture_report}
    with tempfile.TemporaryDirectory() as folder, chdir(folder), chromium() as browser:
        for part in parts or makers:
            makers[part](browser)


if __name__ == "__main__":
    main(sys.argv[1:])
