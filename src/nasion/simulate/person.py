"""A simulated person in front of a screen, whose EEG responds to what they see. Signals are in microvolts."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from nasion.simulate.head import background, coloured, make_head

CHANNELS = ("Fp1", "Fp2", "Fz", "T7", "C3", "Cz", "C4", "T8", "Pz", "PO7", "Oz", "PO8")
LATENCY = 0.09  # seconds from the screen to the visual cortex; nothing responds sooner
TARGET = "target"  # the thought on seeing what one was looking for

_FLASH = 0.4  # the rise in brightness that is seen as a flash
_FUSED = 0.15  # seconds; rises that follow sooner are seen as flicker, and surprise nobody
_RECOVERY = 0.6  # seconds until a second surprise is as strong as the first
_SURPRISE_LASTS = 0.8  # seconds
_SURPRISE_GAIN = 1.5  # set so that single flashes score an AUC of about 0.95
# Microvolts for a change from black to white. A flicker entrains the cortex, and so draws more than a single flash.
_FLASH_GAIN, _FLICKER_GAIN = 3.0, 14.0
_CONTINUOUS = 0.06  # seconds; light that changes more often flickers
_BLOCK = 8.0  # seconds of noise that are made at a time


class Rhythm(NamedTuple):
    under: str
    band: tuple[float, float]
    amplitude: float
    factors: dict[str, float]  # by thought


_MOODS = {f"mood {number}": factor for number, factor in enumerate((0.5, 1.7, 1.0, 2.6, 3.8, 0.2))}
_RHYTHMS = (
    Rhythm("C3", (9, 13), 7, {"right": 0.4}),
    Rhythm("C3", (18, 25), 3, {"right": 0.4}),
    Rhythm("C4", (9, 13), 7, {"left": 0.4}),
    Rhythm("C4", (18, 25), 3, {"left": 0.4}),
    Rhythm("AFz", (4, 8), 7, {"attentive": 0.6}),
    Rhythm("AFz", (15, 25), 3, {"attentive": 1.7}),
    Rhythm("T7", (31, 48), 2, _MOODS),
    Rhythm("T8", (31, 48), 2, _MOODS),
)


class Sight(NamedTuple):
    time: float
    brightness: float  # where the eyes are, from 0 to 1
    thought: str
    flickers: bool = False


class Person:
    """``strength`` scales every response; at 0 there is only the background."""

    def __init__(
        self, channels: Sequence[str] = CHANNELS, sfreq: float = 256.0, strength: float = 1.0, seed: int | None = None
    ) -> None:
        # The head is always the same, so that yesterday's decoder fits; only the noise is new.
        self.head = make_head(channels, sfreq, np.random.default_rng(0))
        self.seen_until = -np.inf  # the time of the latest frame that is known
        self._strength = strength
        self._sights = deque([Sight(-np.inf, 0.0, "")])
        self._surprises: deque[tuple[float, float]] = deque()  # when, and how strong
        self._latest_rise = -np.inf
        rng = np.random.default_rng(seed)
        size = round(_BLOCK * sfreq)
        self._background = _endless(lambda: background(self.head, size, rng))
        self._carriers = _endless(lambda: np.stack([coloured(rng, size, sfreq, rhythm.band) for rhythm in _RHYTHMS]))
        self._fields = np.hstack([self.head.field(rhythm.under, width=0.35) for rhythm in _RHYTHMS])
        self._visual_field = self.head.field("Oz", width=0.35)
        self._n200_field, self._p300_field = self.head.field("PO7", "PO8"), self.head.field("Pz")
        self._cortex = signal.butter(1, (6, 35), "bandpass", fs=sfreq)
        self._cortex_state = np.zeros(2)

    def see(self, time: float, brightness: float, thought: str = "") -> None:
        """From ``time`` on, this is at the point of gaze, and this is in mind."""
        before = self._sights[-1]
        time = max(time, before.time)
        rises = brightness - before.brightness >= _FLASH
        if (rises and time - self._latest_rise > _FUSED) or (thought == TARGET and before.thought != TARGET):
            rested = time - self._surprises[-1][0] if self._surprises else np.inf
            self._surprises.append((time, min(rested / _RECOVERY, 1.0)))
        if rises:
            self._latest_rise = time
        self._sights.append(Sight(time, brightness, thought, time - before.time < _CONTINUOUS))

    def eeg(self, times: np.ndarray) -> np.ndarray:
        """The next samples, shape (n_channels, n_samples). ``times`` go on from those of the last call."""
        sights = list(self._sights)
        seen = np.searchsorted([sight.time for sight in sights], times - LATENCY, side="right") - 1
        for _ in range(seen[-1]):
            self._sights.popleft()
        present = [sights[max(place, 0)] for place in seen]
        evoked = self._visual(present) + self._surprise(times)
        rhythms = self._rhythms([sight.thought for sight in present])
        return self._background(len(times)) + self._strength * evoked + rhythms

    def _visual(self, sights: list[Sight]) -> np.ndarray:
        """The visual cortex follows the light. Its response is not linear, which gives a flicker its harmonics."""
        brightness = np.array([sight.brightness for sight in sights])
        gains = np.where([sight.flickers for sight in sights], _FLICKER_GAIN, _FLASH_GAIN)
        response, self._cortex_state = signal.lfilter(*self._cortex, brightness**0.6, zi=self._cortex_state)
        return gains * self._visual_field * response

    def _surprise(self, times: np.ndarray) -> np.ndarray:
        """An N200 and a P300 after each flash at the point of gaze, and after each target."""
        response = np.zeros((len(self.head.channels), len(times)))
        while self._surprises and times[0] - self._surprises[0][0] > _SURPRISE_LASTS:
            self._surprises.popleft()
        for onset, weight in list(self._surprises):
            if onset < times[-1]:
                n200 = np.exp(-0.5 * ((times - onset - 0.22) / 0.03) ** 2)
                p300 = np.exp(-0.5 * ((times - onset - 0.38) / 0.07) ** 2)
                response += weight * (5 * self._p300_field * p300 - 2.5 * self._n200_field * n200)
        return _SURPRISE_GAIN * response

    def _rhythms(self, thoughts: list[str]) -> np.ndarray:
        factors = np.array([[rhythm.factors.get(thought, 1.0) for thought in thoughts] for rhythm in _RHYTHMS])
        amplitudes = np.array([[rhythm.amplitude] for rhythm in _RHYTHMS]) * factors**self._strength
        return self._fields @ (amplitudes * self._carriers(len(thoughts)))


def _endless(make_block: Callable[[], np.ndarray]) -> Callable[[int], np.ndarray]:
    """A function that gives the next samples of a noise. Blocks fade into each other at a constant power."""
    first = make_block()
    half = first.shape[1] // 2
    fade = np.linspace(0, np.pi / 2, half)
    ready, fading = first[:, :half], first[:, -half:]

    def take(n_samples: int) -> np.ndarray:
        nonlocal ready, fading
        while ready.shape[1] < n_samples:
            block = make_block()
            ready = np.hstack([ready, fading * np.cos(fade) + block[:, :half] * np.sin(fade)])
            fading = block[:, -half:]
        taken, ready = ready[:, :n_samples], ready[:, n_samples:]
        return taken

    return take
