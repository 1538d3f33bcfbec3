"""The app on LSL and BrainFlow, in real time."""

import numpy as np

from nasion.simulate.person import Person
from tests.app.driver import User, running_app
from tests.app.saved import replayed_selections, shown_selections
from tests.mock_devices import MockMuse, unique

MUSE = ["TP9", "AF7", "AF8", "TP10"]


def test_typing_through_a_muse_with_unix_time_bursts_and_a_drop_out(browser, tmp_path, cli):
    person, name = Person(MUSE, strength=25, seed=0), unique("Muse")
    with MockMuse(person.eeg, name=name) as muse, running_app(tmp_path, virtual=False) as (session, address):
        user = User(browser, address, hertz=None)
        user.page.click(f"button.choice:has-text('{name}')")
        user.run_until("document.querySelector('#advice .good')")
        assert "Imagined movement× unlikely to work" in user.page.text_content(".suits")
        session.headset.person = person  # only so that they see the page; their EEG comes by LSL
        user.open_task("speller")
        assert user.follow_cues()["good"]
        user.start("use")
        user.spell("H")
        user.look_away()
        muse.drop_out(3600)
        user.page.wait_for_selector("text=No signal")
        muse.drop_out(0)
        user.page.wait_for_selector("#paused", state="detached")
        user.spell("HI")
        user.look_away()
        user.run(10)
        user.finish()
        assert user.state["text"] == "HI" and not user.errors
        user.page.close()
    recording = tmp_path / "speller-1/use-1.csv"
    assert replayed_selections(cli, recording, "--learn") == shown_selections(recording)


def test_each_electrode_gets_its_word_and_its_cure(browser, tmp_path):
    rng, name = np.random.default_rng(0), unique("Muse")

    def signal(times):
        good, noisy, flat = (rng.normal(0, spread, len(times)) for spread in (15, 600, 0))
        return np.stack([good, noisy, flat, good + 300 * np.sin(2 * np.pi * 50 * times)])

    with MockMuse(signal, name=name), running_app(tmp_path, virtual=False) as (_, address):
        user = User(browser, address, hertz=None)
        user.page.click(f"button.choice:has-text('{name}')")
        for trouble in ("AF7: noisy. Sit still", "AF8: flat. Check", "TP10: mains hum. Wet"):
            user.page.wait_for_selector(f"#advice :text('{trouble}')")
        assert "TP9" not in user.page.inner_text("#advice")
        user.page.close()


def test_a_board_says_what_it_needs_and_then_connects(browser, tmp_path):
    with running_app(tmp_path, virtual=False) as (_, address):
        user = User(browser, address, hertz=None)
        user.page.select_option("#board", "cyton")
        user.page.click("#connect-board")
        problem = user.page.inner_text("#problem")
        assert "“Serial port” is empty" in problem and "--" not in problem
        user.page.fill("#board-serial_port", str(tmp_path / "no-port"))
        user.page.click("#connect-board")
        user.page.wait_for_selector("#problem:has-text('did not start')")
        assert "the port's name" in user.page.inner_text("#problem")
        user.page.select_option("#board", "synthetic")
        user.page.click("#connect-board")
        user.run_until("document.querySelector('#advice .good, #advice .doubt')")
        user.page.close()
