"""Run under Xvfb by test_outputs.py: a window with the focus checks the keys that it gets."""

import time

import pytest
from Xlib import XK, X
from Xlib.display import Display
from Xlib.ext import xtest

import nasion
from nasion.live.outputs import KeyOutput, keys

NAMES = {XK.string_to_keysym(name): name for name in ("a", "z", "Right", "Escape")}
keys._HOLD = 60  # so that only a message releases a held key
display = Display()
display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
window = display.screen().root.create_window(
    0, 0, 99, 99, 0, X.CopyFromParent, event_mask=X.KeyPressMask | X.KeyReleaseMask
)
window.map()
window.set_input_focus(X.RevertToParent, X.CurrentTime)
display.sync()


def expect(*wanted):
    got = []
    while len(got) < len(wanted):
        event = display.next_event()
        if event.type in (X.KeyPress, X.KeyRelease):
            assert not event.send_event, "a game would ignore it"
            got.append(("+" if event.type == X.KeyPress else "-") + NAMES[display.keycode_to_keysym(event.detail, 0)])
    assert sorted(got) == sorted(wanted) if "+Escape" in wanted else got == list(wanted), got


def type_key(name):
    for kind in (X.KeyPress, X.KeyRelease):
        xtest.fake_input(display, kind, display.keysym_to_keycode(XK.string_to_keysym(name)))
    display.sync()


def expect_nothing():
    type_key("z")
    expect("+z", "-z")


def slide(*decisions):
    for decision in decisions:
        output.send({"event": None, "decision": decision})


for wrong, message in (
    ({"lift": "a"}, 'mean "left"'),
    ({"left": "spaec"}, 'mean "space"'),
    ({"left": "Escape"}, "stops"),
):
    with pytest.raises(nasion.InputError, match=message):
        KeyOutput(wrong, ["left", "right"])

output = KeyOutput({"left": "a", "right": "right"}, ["left", "right", "rest"])
slide("left", "left", "left", "right", None, "rest", "left", "rest")
expect("+a", "-a", "+Right", "-Right", "+a", "-a")
output.send({"selected": "left"})
output.send({"event": "2", "decision": "left"})
output.send({"selected": None})
expect("+a", "-a", "+a", "-a")

slide("left")
output.set_bad_signal(True)
expect("+a", "-a")
slide("left", "right")
expect_nothing()
output.set_bad_signal(False)
slide("right")
expect("+Right")

type_key("Escape")
expect("+Escape", "-Escape", "-Right")
while not output.stopped:
    time.sleep(0.01)
slide("left")
output.send({"selected": "left"})
expect_nothing()
with pytest.warns(nasion.NasionWarning, match="Escape"):
    output.set_bad_signal(False)
output.close()

keys._HOLD = 0.05
output = KeyOutput({"left": "a"}, ["left"])
slide("left")
expect("+a", "-a")  # when windows stop coming
keys._HOLD = 60
slide("left")
output.close()
expect("+a", "-a")
