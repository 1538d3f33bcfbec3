"""The app as a process of its own."""

import sys

import nasion
from tests.app.driver import User, app_process, served_by


def test_a_killed_server_loses_no_text_and_at_most_a_second_of_signal(browser, tmp_path):
    with served_by(sys.executable, "-m", "tests.app.driver", tmp_path) as (process, address):
        user = User(browser, address)
        user.connect()
        user.open_task("keypad")
        user.start("use")
        began = user.page.evaluate("performance.now() / 1000")
        user.select("10")  # the likeliest word
        user.look_away()
        user.run(3)
        typed, ended = user.state["text"], user.page.evaluate("performance.now() / 1000")
        process.kill()
        user.page.wait_for_selector("text=nasion has stopped")
        assert typed and typed.strip() in user.page.inner_text("main") and user.page.locator("#stage").is_hidden()
        user.page.close()
    raw = nasion.read(tmp_path / "keypad-uncalibrated/use-1.csv")
    assert "selected/10" in raw.annotations.description and raw.times[-1] > ended - began - 1

    with app_process(tmp_path, "--simulate") as (process, address):
        user = User(browser, address, hertz=None)
        user.run_until("document.querySelector('#advice .good')")
        assert user.state["text"] == typed and "Simulated" in user.page.inner_text("header")
        process.terminate()
        assert process.wait() == 0
        user.page.close()


def test_one_source_at_most(cli, tmp_path):
    status, _, message = cli("app", tmp_path, "--simulate", "--board", "cyton")
    assert status == 2 and "only one" in message
