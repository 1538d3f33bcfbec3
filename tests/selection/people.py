"""What the tests of selections share."""

import mne
import numpy as np

KEYS = list("ABCDEF")
PERSON = {"strength": 3.0, "sfreq": 128.0}
FLICKER = {"yes": 9.25, "no": 11.75, "help": 14.75}


def markers_of(raw):
    return [(float(note["onset"]), str(note["description"])) for note in raw.annotations]


def with_markers(raw, markers):
    onsets, codes = zip(*markers, strict=True)
    return raw.copy().set_annotations(mne.Annotations(onsets, 0.0, codes))


def streamed(selector, raw, rng, lateness=0.0):
    """The selections when samples come in chunks of any size, and each marker so many seconds after its own."""
    signal, markers, selections, first = raw.get_data(), markers_of(raw), [], 0
    while first < raw.n_times:
        while markers and markers[0][0] + lateness <= first / raw.info["sfreq"]:
            selections += selector.mark(*markers.pop(0))
        size = int(rng.choice([1, 7, 40, 300]))
        selections += selector.push(signal[:, first : first + size])
        first += size
    for marker in markers:
        selections += selector.mark(*marker)
    return selections + selector.finish()


def assert_same(selections, table):
    assert [selection.selected or "" for selection in selections] == table["selected"].tolist()
    numbers = [(selection.onset, selection.seconds, selection.confidence) for selection in selections]
    np.testing.assert_allclose(numbers, table[["onset", "seconds", "confidence"]], atol=1e-6)
