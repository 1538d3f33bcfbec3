"""What the page really draws, and when: read from the canvas's pixels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nasion.app.tasks.keypad import flicker_of
from tests.app.saved import markers

# For each frame: its time, and the red value at some places of the canvas.
WATCH = """([places, count]) => {
    const context = document.getElementById("stage").getContext("2d");
    const scale = devicePixelRatio;
    return Array.from({ length: count }, () => {
        drawFrame();
        const values = places.map(([x, y]) => context.getImageData(x * scale, y * scale, 1, 1).data[0]);
        return [performance.now() / 1000, ...values];
    });
}"""


def watch(user, places, n_frames):
    frames = np.array(user.page.evaluate(WATCH, [places, n_frames]))
    return frames[:, 0] + user.session.tabs[0].origin, frames[:, 1:]


def key_places(user):
    """A point near each key's top, which no label covers."""
    stage = user.page.locator("#stage").bounding_box()
    boxes = np.array([key["box"] for key in user.scene["keys"]])
    across, down = (boxes[:, 0] + boxes[:, 2] / 2) * (stage["width"] - 24), boxes[:, 1] * (stage["height"] - 24)
    return np.column_stack([across + 12, down + 12 + 30]).round().tolist()


@pytest.mark.parametrize("hertz", [60, 75, 120, 144])
def test_markers_carry_the_time_of_their_frame_and_flicker_keeps_its_frequency(sit_down, tmp_path, hertz):
    user = sit_down("board", hertz=hertz, board_words="a\nb")
    user.click("to-settings")
    user.choose("photodiode", "yes")
    user.open_task("board")
    user.start("calibrate")
    user.run(1)
    corner = [12, user.page.locator("#stage").bounding_box()["height"] - 12]
    times, values = watch(user, [*key_places(user), corner], 4 * hertz)
    user.finish()
    rises = [times[1:][np.diff(column) > 100] for column in values.T]
    marked = [(time, code) for time, code in markers(tmp_path / "board-1/calibration.csv") if time <= times[-1] + 1e-4]
    flashes = [time for time, code in marked if code.startswith("flash/")]
    assert len(flashes) >= 6
    assert_allclose(flashes, np.sort(np.concatenate(rises[:2])), atol=1e-4, rtol=0)
    assert_allclose([time for time, _ in marked], rises[2], atol=1e-4, rtol=0)
    assert abs(np.diff(flashes).mean() - 0.4) < 0.25 / hertz  # rounding to frames does not add up

    user.open_task("keypad")
    user.start("use")
    user.run(0.6)
    times, values = watch(user, key_places(user), hertz)
    user.finish()
    cue = next(time for time, code in markers(tmp_path / "keypad-uncalibrated/use-1.csv") if code == "cue/free")
    frequencies, phases = np.transpose(list(flicker_of(12).values()))
    expected = 0.4 * (1 + np.sin(2 * np.pi * frequencies * (times[:, None] - cue) + phases))
    assert_allclose((values / 255) ** 2.2, expected, atol=0.01)


@pytest.fixture
def flickering(sit_down):
    user = sit_down("keypad")
    user.start("use")
    user.run(1)
    assert np.ptp(watch(user, key_places(user), 6)[1], axis=0).min() > 100
    return user


def test_escape_stops_the_very_next_frame_and_nothing_starts_by_itself(flickering):
    places = key_places(flickering)
    flickering.page.keyboard.press("Escape")
    assert watch(flickering, places, 1)[1].max() < 50
    for _ in range(4):
        flickering.run(1)
        assert watch(flickering, places, 10)[1].max() < 50
    flickering.page.keyboard.press("Enter")
    flickering.run(1)
    assert watch(flickering, places, 10)[1].max() > 200


def test_a_hidden_tab_pauses(flickering):
    flickering.page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
    flickering.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    flickering.run(1)
    assert "hidden" in flickering.page.inner_text("#paused")
    assert watch(flickering, key_places(flickering), 10)[1].max() < 50


def test_dropped_frames_are_counted_recorded_and_warned_of(flickering, tmp_path):
    activity = flickering.session.activity
    flickering.run(5)
    assert activity.n_dropped == 0
    for _ in range(10):
        flickering.page.evaluate("dropFrames(6)")
        flickering.run(0.2)
    flickering.run(4)
    assert 48 <= activity.n_dropped <= 60  # those between two plays harm nothing, and do not count
    assert "dropped" in flickering.page.inner_text("#note")
    assert "dropped-frames" in {code for _, code in markers(tmp_path / "keypad-uncalibrated/use-1.csv")}


def test_nothing_flashes_before_the_warning_is_accepted(sit_down):
    user = sit_down("attention")
    assert "Nothing flashes" in user.page.inner_text("main")
    for task in ("speller", "board", "keypad", "search"):
        user.click("to-choose")
        user.click(f"task-{task}")
        assert "seizures" in user.page.inner_text("#warning") and not user.page.locator("[id^=start-]").count()
        user.page.evaluate(f"socket.send(JSON.stringify({{type: 'start', task: '{task}', stage: 'calibrate'}}))")
        user.run(0.2)
        assert not user.state["activity"]


def test_the_clocks_are_matched_by_the_quickest_recent_ping(sit_down):
    script = """async () => {
        const { Clock } = await import(document.querySelector("script").src.replace("main", "clock"));
        const clock = new Clock();
        const offsets = [];
        for (const [sent, there, back] of [[0, 0.3, 0.01], [1, 0.001, 0.001], [2, 0.01, 0.2], [30, 0.05, 0.01]]) {
            clock.add(sent, 500 + sent + there, sent + there + back);
            offsets.push(clock.onServer(0));
        }
        return offsets;
    }"""
    assert sit_down("attention").page.evaluate(script) == pytest.approx([500.145, 500, 500, 500.02])


def test_the_keyboard_alone_gets_to_a_selection(browser, sit_down):
    user = sit_down("attention")
    user.click("to-signal")

    def tab_to(name):
        for _ in range(30):
            if user.page.evaluate("document.activeElement.id") == name:
                user.page.keyboard.press("Enter")
                user.run(0.2)
                return
            user.page.keyboard.press("Tab")
        raise AssertionError(f"Tab never reached {name}")

    for name in ("continue", "task-keypad", "accept", "start-use"):
        tab_to(name)
    user.run_until("state.activity?.scene.keys")
    user.run(0.1)
    for key in ("ArrowUp", "ArrowUp"):
        user.page.keyboard.press(key)
    user.run_until("state.activity.scene.keys.at(-1).label === 'back'", 60)
    tab_to("finish")
    user.run_until("!state.activity")
