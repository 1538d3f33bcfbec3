"""The app in Chromium, with the simulated person: in real time, and then for an hour on the tests' virtual clock."""

import random
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from PIL import Image
from playwright.sync_api import Browser

import nasion
from benchmarks.harness import Row
from nasion.jobs.threads import one_thread
from tests.app.driver import User, app_process, chromium, running_app
from tests.app.saved import markers

SENTENCE = "PLEASE OPEN THE WINDOW AND BRING ME A GLASS OF WATER "

# Notes each frame that began a step, and the first frame after each change of the text.
_OBSERVER = """() => {
    window.log = { steps: [], texts: [], frames: 0, dropped: 0 };
    let text = "";
    const send = socket.send.bind(socket);
    socket.send = (data) => {
        const message = JSON.parse(data);
        if (message.drawn?.length) log.steps.push(document.timeline.currentTime / 1000);
        log.frames += message.frames ?? 0;
        log.dropped += message.dropped ?? 0;
        send(data);
    };
    (function frame() {
        const shown = document.getElementById("text")?.textContent ?? "";
        if (shown && shown !== text) log.texts.push(performance.now() / 1000);
        text = shown;
        requestAnimationFrame(frame);
    })();
    window.selections = [];
    new (Object.getPrototypeOf(WebSocket))(state.receivers).onmessage = (m) => selections.push(JSON.parse(m.data));
}"""


def _type_with_completions(user: User, text: str) -> None:
    def select(wanted: str) -> None:
        typed = user.state["text"]
        word = text[typed.rfind(" ") + 1 :].split()[0]
        offers = [key["name"] for key in user.scene["keys"][:3] if key["label"] == word and wanted != "delete"]
        user.select(offers[0] if offers else wanted)

    user.run_until("state.activity.scene.keys")
    user.spell(text, select)


def _page_origin(user: User) -> float:
    """When the page's clock was at 0. On Linux, Chromium gives that on the very clock of the samples."""
    devtools = user.page.context.new_cdp_session(user.page)
    devtools.send("Performance.enable")
    metrics = devtools.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "NavigationStart")


def _auc(folder: Path) -> str:
    return f"{nasion.evaluate(folder, jobs=1).scores['score'][0]:.3f}"


def _real_time(browser: Browser, folder: Path) -> dict[str, str]:
    began = time.monotonic()
    with app_process(folder, "--simulate") as (_, address):
        user = User(browser, address, hertz=None, pixel_ratio=1)
        user.run_until("document.querySelector('#advice .good')")
        user.page.evaluate(_OBSERVER)
        user.open_task("speller")
        assert user.follow_cues()["good"]
        typing = time.monotonic()
        user.start("use")
        user.spell(SENTENCE[0])
        first_letter = time.monotonic() - began
        _type_with_completions(user, SENTENCE)
        minutes = (time.monotonic() - typing) / 60
        user.finish()
        log, selections = user.page.evaluate("[log, selections]")
        origin = _page_origin(user)
        user.page.close()
    flashes = np.array([at for at, code in markers(folder / "speller-1/use-1.csv") if code.startswith("flash/")])
    errors = np.abs(flashes[:, None] - origin - log["steps"]).min(axis=1)
    last_samples = [flashes[flashes >= each["time"]][0] + each["seconds"] - origin for each in selections]
    delays = [shown - max(at for at in last_samples if at < shown) for shown in log["texts"]]
    trainings = [_cpu_seconds(lambda: nasion.train(folder)) for _ in range(2)]
    return {
        "AUC of single flashes": _auc(folder),
        "from the command to the first free letter": f"{first_letter:.0f} s",
        "right characters a minute": f"{len(SENTENCE) / minutes:.1f}",
        "marker from its frame, median": f"{1000 * np.median(errors):.1f} ms",
        "marker from its frame, at most": f"{1000 * errors.max():.1f} ms",
        "frames dropped": f"{log['dropped'] / (log['frames'] + log['dropped']):.2%}",
        "last sample to key on the screen, median": f"{1000 * np.median(delays):.0f} ms",
        "the same, at most": f"{1000 * max(delays):.0f} ms",
        "training after the calibration": f"{trainings[-1]:.2f} s",
    }


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    with one_thread():  # as in the app
        work()
    return time.process_time() - began


def _megabytes(user: User) -> tuple[float, float]:
    """Of this process, which holds the server, and of the page's heap."""
    devtools = user.page.context.new_cdp_session(user.page)
    devtools.send("HeapProfiler.collectGarbage")
    return psutil.Process().memory_info().rss / 1e6, devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6


def _an_hour(browser: Browser, folder: Path) -> dict[str, str]:
    with running_app(folder) as (session, address):
        user = User(browser, address)
        user.connect()
        user.open_task("speller")
        assert user.follow_cues()["good"]
        user.start("use")
        sizes = []
        for minutes in (15, 45):
            end = session.clock.time + 60 * minutes
            while session.clock.time < end:
                user.look_at(random.choice("ETAOINSHR"))
                user.run(20)
            sizes.append(_megabytes(user))
        user.look_away()
        user.run(10)
        n_before = len(markers(folder / "speller-1/use-1.csv"))
        user.run(600)
        user.finish()
        user.page.close()
    idle = [code for _, code in markers(folder / "speller-1/use-1.csv")[n_before:]]
    (server, page), (later_server, later_page) = sizes
    return {
        "server's memory at minutes 15 and 60": f"{server:.0f} and {later_server:.0f} MB",
        "page's heap at minutes 15 and 60": f"{page:.1f} and {later_page:.1f} MB",
        "keys selected in 10 minutes of looking away": str(sum(code.startswith("selected/") for code in idle)),
    }


def _search(browser: Browser, folder: Path, n_pictures: int) -> dict[str, str]:
    pictures = folder / "pictures/search"
    pictures.mkdir(parents=True)
    for number in range(n_pictures):
        name = f"{'target' if number < n_pictures // 50 else 'other'}{number}.jpg"
        Image.effect_noise((80, 60), 40).resize((400, 300)).save(pictures / name)
    with running_app(folder) as (_, address):
        user = User(browser, address)
        user.connect()
        user.open_task("search")
        user.choose("search-rate", "10")
        assert user.sit_through()["good"]
        user.start("use")
        user.point(0.5, 0.5)
        peak = 0.0
        while not user.run(60, "!state.activity"):
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            peak = max(peak, sum(process.memory_full_info().uss for process in processes) / 1e6)
        user.page.close()
    ranked = pd.read_csv(folder / "search-1/use-1-ranking.csv")["file"]
    found = ranked[: n_pictures // 20].str.startswith("target").sum()
    return {
        f"search of {n_pictures:,} pictures, at an AUC of {_auc(folder)}": (
            f"{found} of {n_pictures // 50} targets in the top {n_pictures // 20}; {peak:.0f} MB with the browser"
        )
    }


def rows() -> Iterator[Row]:
    parts = [_real_time, _an_hour, lambda *given: _search(*given, 1000), lambda *given: _search(*given, 10_000)]
    with warnings.catch_warnings(action="ignore", category=nasion.NasionWarning), chromium() as browser:
        for part in parts:
            with tempfile.TemporaryDirectory() as folder:
                yield from (
                    {"simulated": what, "measured": value} for what, value in part(browser, Path(folder)).items()
                )
