"""A decoder on a sliding window, shown as a meter."""

from collections import deque
from contextlib import suppress

import numpy as np

from nasion.app.activity import Activity, Finished, Outcome
from nasion.app.folder import unused
from nasion.app.outputs import sending
from nasion.decoder.decoder import Decoder
from nasion.live.source import Chunk

_EVERY = 0.25  # seconds between windows
_STALE = 1.0  # seconds without a decision, after which there is no value
_HISTORY = 120  # seconds


class Readings:
    """The probabilities of the latest ``seconds``, averaged, or None while the signal is bad."""

    def __init__(self, activity: Activity, decoder: Decoder, seconds: float, *, deciding: bool) -> None:
        """Without ``deciding``, other programs get the probabilities but are told to act on none."""
        self._activity, self._deciding = activity, deciding
        self._feeder = activity.feeder(decoder.stream(_EVERY, activity.headset.source.sfreq), decoder)
        self._recent: deque[list[float]] = deque(maxlen=round(seconds / _EVERY))
        self._decided_at = -np.inf

    def take(self, chunk: Chunk) -> None:
        decisions = self._feeder.add(chunk)
        if self._is_bad():
            self._recent.clear()
            return
        for decision in decisions:
            self._recent.append(list(decision.probabilities.values()))
            self._decided_at = self._activity.clock.now()
            window = {"time": decision.onset, "event": None, "predicted": decision.predicted}
            chosen = decision.predicted if self._deciding else None
            self._activity.send_out(window | {"probabilities": decision.probabilities, "decision": chosen})

    @property
    def value(self) -> np.ndarray | None:
        if not self._recent or self._activity.clock.now() - self._decided_at > _STALE:
            return None
        return np.mean(self._recent, axis=0)

    def _is_bad(self) -> bool:
        words = [word for _, word in self._feeder.monitor.channels.values()]
        mostly_noisy = words.count("noisy") > len(words) / 2
        return bool(mostly_noisy or self._feeder.bad_signal or self._activity.headset.fault or self._activity.paused)


async def run_meter(activity: Activity, labels: dict[str, str]) -> Outcome:
    """Show a bar for each class in ``labels`` until the user finishes, and then sum up."""
    calibration = activity.calibration
    assert calibration
    decoder = calibration.load()
    readings = Readings(activity, decoder, 3.0, deciding=True)
    rows = [decoder.classes.index(name) for name in labels]
    history: deque[list[float] | None] = deque(maxlen=_HISTORY)
    led, n_ticks = np.zeros(len(decoder.classes)), 0
    activity.needs_signal = False

    async def tick() -> None:
        nonlocal n_ticks
        due, value = activity.clock.now() + _EVERY, readings.value
        now = None if value is None else value[rows].round(3).tolist()
        if n_ticks % round(1 / _EVERY) == 0:
            history.append(now)
        n_ticks += 1
        if value is not None:
            led[value.argmax()] += 1
        meter = {"labels": list(labels.values()), "now": now, "history": list(history), "length": _HISTORY}
        activity.show(meter=meter | {"span": "the last two minutes"}, alert=activity.headset.fault)
        await activity.until(lambda: activity.clock.now() >= due)

    began = activity.clock.now()
    with sending(activity, decoder.classes), suppress(Finished):
        async with activity.recording(unused(calibration.path, "use", ".csv"), readings.take):
            while True:
                await activity.uninterrupted(tick)
    minutes, seconds = divmod(round(activity.clock.now() - began), 60)
    lines = [
        f"It ran for {minutes}:{seconds:02d} minutes, with a signal for {led.sum() / max(n_ticks, 1):.0%} of that."
    ]
    if led.any():
        shares = (f"{label} {led[row] / led.sum():.0%}" for row, label in zip(rows, labels.values(), strict=True))
        lines += [f"Share of that time in the lead: {', '.join(shares)}.", calibration.facts.expect]
    return Outcome(True, "Summary", lines)
