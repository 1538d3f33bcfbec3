"""What a selected key does to the text."""

from collections import deque
from typing import NamedTuple

from nasion.app.activity import Activity, Step
from nasion.app.options import Option, lines_of
from nasion.app.selecting import Key
from nasion.selection.language import LANGUAGES, apply_key, completions
from nasion.selection.markers import UNDO

LANGUAGE = Option("language", "Language", "en", LANGUAGES)
OWN_WORDS = Option(
    "own-words",
    "Your own words",
    "",
    hint="Names and words to offer first, one on each line.",
    multiline=True,
)
PACE = Option(
    "pace", "Time to find the next key", "2", {"1": "1 second", "2": "2 seconds", "4": "4 seconds", "7": "7 seconds"}
)

_AFTER_NOTHING = 0.3  # seconds between attempts while nothing is selected


class Edit(NamedTuple):
    before: str
    after: str


class Writer:
    def __init__(self, activity: Activity) -> None:
        self.language = activity.folder.get(LANGUAGE)
        self.own_words = [word for line in lines_of(activity.folder.get(OWN_WORDS)) for word in line.split()]
        self.resting = False  # only the pause key counts
        self._activity, self._folder = activity, activity.folder
        self._edits: deque[Edit] = deque(maxlen=200)  # one for each selection that was not taken back
        self._labels: dict[str, str] = {}
        self._n_spoken = 0
        activity.show(language=self.language)

    def completions(self, count: int) -> list[str]:
        return completions(self._folder.text, self.language, self.own_words, count)

    def lead_in(self, chosen: str | None, keys: list[Key]) -> Step:
        """The time before an attempt at ``keys``. The one that was chosen is marked, unless its label has changed."""
        before, self._labels = self._labels, {key.name: key.label for key in keys}
        if chosen is None:
            return Step(_AFTER_NOTHING)
        return Step(float(self._folder.get(PACE)), {"chosen": chosen} if before[chosen] == self._labels[chosen] else {})

    def press(self, key: str, offered: list[str]) -> None:
        before = self._folder.text
        if key == "delete" and not self.resting:
            self._delete()
            return
        if key == "pause":
            self.resting = not self.resting
            self._activity.show(alert="Paused. Look at “go on” to type again." if self.resting else "")
        elif key == "speak" and not self.resting:
            self.speak(_last_sentence(before))
        elif not self.resting:
            self._folder.write(apply_key(before, key, offered))
        self._edits.append(Edit(before, self._folder.text))

    def speak(self, text: str) -> None:
        self._n_spoken += 1
        self._activity.show(speech={"number": self._n_spoken, "text": text})

    def _delete(self) -> None:
        """Take back the last letter, or all of a completion, and keep the decoder from learning that it was meant."""
        text = self._folder.text
        self._activity.mark(UNDO)  # each one takes back a selection, and the first is the delete key's own
        while self._edits:
            edit = self._edits.pop()
            self._activity.mark(UNDO)
            if edit.before != edit.after:
                self._folder.write(edit.before if edit.after == text else text[:-1])
                return
        self._folder.write(text[:-1])


def _last_sentence(text: str) -> str:
    unfinished = text.rstrip(".?! ")
    return text[max(unfinished.rfind(mark) for mark in ".?!") + 1 :].strip()
