"""The whole loop of the image search, imagined movement, attention and emotion, on simulated EEG."""

import json
import socket
import wave

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pythonosc.osc_message import OscMessage

from nasion.app.tasks.attention import trial_steps
from nasion.app.tasks.emotion import balanced_order
from nasion.app.tasks.search import target_places
from tests.app.saved import evaluated, make_a_day_old, markers, replayed_selections, shown_selections

MARKUP = "<b onclick=x>"


def write_pictures(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(names):
        Image.new("RGB", (40, 30), (number % 200, 90, 120)).save(folder / name)


def write_clips(folder, feelings, n_each, seconds=9):
    for feeling in feelings:
        (folder / "clips" / feeling).mkdir(parents=True, exist_ok=True)
        for number in range(n_each):
            with wave.open(str(folder / "clips" / feeling / f"{number}.wav"), "wb") as clip:
                clip.setparams((1, 2, 8000, 0, "NONE", ""))
                clip.writeframes(bytes(2 * 8000 * seconds))


def meter_after(user, seconds):
    user.run(seconds)
    return user.scene["meter"]["now"]


def test_image_search(sit_down, tmp_path, cli):
    targets = [f"target{number}.png" for number in range(4)] + [f"{MARKUP} target.png"]
    pictures = tmp_path / "pictures/search"
    write_pictures(pictures, [*targets, *(f"{number}.jpg" for number in range(144)), "=1+1.png"])
    (pictures / "broken.jpg").write_bytes((pictures / "1.jpg").read_bytes()[:200])
    write_pictures(tmp_path / "private", ["photo.png"])
    (pictures / "link.png").symlink_to(tmp_path / "private/photo.png")
    user = sit_down("search", search_rate="10")
    assert user.sit_through()["title"] == "It is above chance for you"
    outcome = user.sit_through("use")
    assert outcome["title"] == "150 pictures ranked" and "broken.jpg" in outcome["lines"][1]
    ranking = pd.read_csv(tmp_path / "search-1/use-1-ranking.csv").set_index("file")
    assert ranking.loc[targets, "rank"].mean() < 20 and ranking["looks"].max() == 3
    assert ranking.loc[["broken.jpg", "link.png"], "note"].notna().all() and "'=1+1.png" in ranking.index
    assert user.page.locator("#gallery img").count() == 50 and MARKUP in user.page.inner_text("#gallery")
    assert MARKUP not in (tmp_path / "search-1/use-1-ranking.html").read_text(encoding="utf-8")
    assert evaluated(cli, tmp_path)["score"][0] > 0.8


def test_imagined_movement_steers_and_is_sent_to_other_programs(sit_down, tmp_path, cli):
    user = sit_down("imagery")
    assert user.sit_through()["good"]
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        user.click("to-settings")
        user.choose("osc", f"127.0.0.1:{receiver.getsockname()[1]}")
        user.page.evaluate(
            "heard = []; new (Object.getPrototypeOf(WebSocket))(state.receivers).onmessage = m => heard.push(m.data); 0"
        )
        user.open_task("imagery")
        user.start("use")
        for count, across in enumerate((0.1, 0.9), 1):
            user.point(across, 0.5)
            user.run_until(f"state.activity.scene.selections.length === {count}")
            assert np.sign(user.scene["balance"]) == np.sign(across - 0.5)
        messages = (OscMessage(receiver.recv(1024)) for _ in range(1000))
        assert next(messages).address.startswith("/nasion/probability/")
        assert next(message.params for message in messages if message.address == "/nasion/selection") == ["left"]
    user.point(0.5, 0.5)
    user.run(20)
    user.finish()
    recording = tmp_path / "imagery-1/use-1.csv"
    assert shown_selections(recording) == replayed_selections(cli, recording) == ["left", "right"]
    user.run_until('heard.some((text) => text.includes(\'"selected": "right"\'))')
    assert [each["selected"] for each in map(json.loads, user.page.evaluate("heard")) if "selected" in each] == [
        "left",
        "right",
    ]
    assert evaluated(cli, tmp_path)["score"][0] > 0.6


def test_the_attention_meter_follows_and_shows_no_value_without_a_signal(sit_down, tmp_path, cli, monkeypatch):
    user = sit_down("attention", attention_sound="yes")
    user.start("calibrate")
    user.run(3)
    user.page.keyboard.press("2")
    user.page.keyboard.press("Escape")
    user.run(2)
    user.click("resume")
    user.run_until("!state.activity")
    codes = [code for _, code in markers(tmp_path / "attention-1/calibration.csv")]
    assert user.state["outcome"]["good"] and "answer/2" in codes
    assert codes.count("stroop") == codes.count("rest") == 16  # the trial that was cut short has no label
    assert evaluated(cli, tmp_path)["score"][0] > 0.7

    make_a_day_old(tmp_path / "attention-1")
    user = sit_down("attention")
    assert user.sit_through("check")["title"] == "It still fits"
    user.start("use")
    user.point(0.5, 0.1)
    assert meter_after(user, 8)[0] > 0.6
    user.look_away()
    assert meter_after(user, 8)[0] < 0.4
    with monkeypatch.context() as patch:
        patch.setattr(user.session.headset.person, "eeg", lambda times: np.zeros((12, len(times))))
        assert meter_after(user, 4) is None
    assert meter_after(user, 8) is not None and None in user.scene["meter"]["history"]
    user.finish()
    assert "Share of that time" in user.page.inner_text("#outcome")


def test_the_emotion_meter(sit_down, tmp_path, cli):
    write_clips(tmp_path, ["calm", MARKUP], 3)
    user = sit_down("emotion")
    assert "need 8 each" in user.sit_through()["lines"][0]
    write_clips(tmp_path, ["calm", MARKUP], 9)
    (tmp_path / "clips/calm/0.wav").write_bytes(b"no sound")
    user.start("calibrate")
    user.run_until("state.activity.scene.choices?.length")
    user.page.keyboard.press("3")
    user.run_until("!state.activity")
    assert user.state["outcome"]["good"], user.state["outcome"]
    ratings = pd.read_csv(tmp_path / "emotion-1/calibration-ratings.csv")
    assert ratings["rating"].dropna().tolist() == [3] and ratings["seconds"].round().value_counts().to_dict() == {
        9: 17,
        0: 1,
    }
    assert evaluated(cli, tmp_path)["score"][0] > 0.8
    user.start("use")
    for row, down in enumerate((0.1, 0.3)):
        user.point(0.5, down)
        assert meter_after(user, 8)[row] > 0.6


@pytest.mark.parametrize("task", ["search", "imagery", "attention", "emotion"])
def test_a_person_without_the_response_is_offered_nothing(sit_down, tmp_path, task):
    write_clips(tmp_path, ["calm", "happy"], 8)
    write_pictures(tmp_path / "pictures/targets", ["a.png", "b.png"])
    write_pictures(tmp_path / "pictures/others", ["c.png", "d.png"])
    options = {"search_rate": "10", "search_source": "own"} if task == "search" else {}
    user = sit_down(task, responds=False, **options)
    assert user.sit_through()["title"] == "It is not above chance for you"
    assert not user.page.locator("#start-use").count() and not list(tmp_path.rglob("*.nasion"))


def test_stroop_and_rest_look_alike():
    stroop, rest = trial_steps(attentive=True), trial_steps(attentive=False)
    assert [step.seconds for step in stroop] == [step.seconds for step in rest]
    assert sum(step.seconds for step in stroop[1:]) == pytest.approx(6)
    assert all(step.look["word"].lower() != step.look["ink"] for step in stroop if "word" in step.look)
    assert ["word" in step.look for step in stroop] == ["word" in step.look for step in rest]


def test_orders_are_balanced():
    order = balanced_order({feeling: list("12345") for feeling in "abc"}, 4)
    assert len(set(order)) == 12
    assert all({clip.feeling for clip in order[first : first + 3]} == set("abc") for first in range(0, 12, 3))
    for _ in range(200):
        places = sorted(target_places(10))
        assert len(places) == 10 and places[-1] < 100 and np.diff(places).min() >= 5
