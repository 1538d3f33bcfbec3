"""`nasion app` as a process of its own, in real time."""

import nasion
from nasion.live.source import now
from tests.app.driver import User, app_process
from tests.app.saved import markers


def test_a_killed_server_loses_no_text_and_little_signal(browser, tmp_path):
    with app_process(tmp_path, "--simulate") as (process, address):
        user = User(browser, address, hertz=None)
        user.run_until("state.headset")
        user.open_task("keypad")
        user.start("use")
        user.look_at("11")  # space
        user.run_until("state.text")
        process.kill()
        typed, killed_at = user.state["text"], now()
        user.page.wait_for_selector("text=nasion has stopped")
        assert user.page.locator("#stage").is_hidden()
    recording = tmp_path / "keypad-uncalibrated/use-1.csv"
    raw = nasion.read(recording)
    cue = next(time for time, code in markers(recording) if code == "cue/free")
    assert "cue/free" in raw.annotations.description and raw.times[-1] > 0.5 and cue < killed_at

    with app_process(tmp_path) as (process, address):
        user.page.goto(address)
        user.page.wait_for_selector("#simulate")
        assert user.state["text"].startswith(typed)
        process.terminate()
        assert process.wait() == 0
    user.page.close()


def test_one_source_at_most(cli, tmp_path):
    status, _, message = cli("app", tmp_path, "--simulate", "--board", "cyton")
    assert status == 2 and "only one" in message
