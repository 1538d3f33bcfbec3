"""The stream stage: causal, with state, at the recording's own rate."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import sosfilt

from nasion import electrodes
from nasion.dsp.filters import causal_sections
from nasion.dsp.runs import runs
from nasion.errors import InputError, listing
from nasion.stages.needs import Needs

# A channel is one electrode, or the first of two minus the second.
Derivation = tuple[str, ...]

_MICROVOLTS = 1e6
_BLOCK = 1 << 15  # samples filtered at a time, which bounds the float64 scratch memory


def derive(channel: str, available: Sequence[str]) -> Derivation:
    """The electrodes behind ``channel``: ``A-B`` is a pair unless a channel has that name."""
    if (row := electrodes.find(channel, available)) is not None:
        return (available[row],)
    for dash in (place for place, letter in enumerate(channel) if letter == "-"):
        first, second = (electrodes.find(part.strip(), available) for part in (channel[:dash], channel[dash + 1 :]))
        if first is not None and second is not None:
            return (available[first], available[second])
    parts = tuple(part.strip() for part in channel.split("-"))
    return parts if len(parts) == 2 and all(map(electrodes.is_electrode, parts)) else (channel,)


def inputs_of(derivations: Sequence[Derivation]) -> list[str]:
    return list(dict.fromkeys(name for derivation in derivations for name in derivation))


def match(wanted: Sequence[str], available: Sequence[str], source: str, cure: str) -> list[int]:
    """The row of each wanted electrode in a source, or an error that names what is missing."""
    rows = [electrodes.find(name, available) for name in wanted]
    if missing := [name for name, row in zip(wanted, rows, strict=True) if row is None]:
        raise InputError(f"{source}: has no EEG channel {listing(missing)}.\nIt has {listing(available, 32)}. {cure}")
    return [row for row in rows if row is not None]


class StreamStage:
    """Derives channels, then notches and band-passes them. How the samples are chunked never changes the output."""

    def __init__(self, derivations: Sequence[Derivation], sfreq: float, needs: Needs, notches: Sequence[float]) -> None:
        self.inputs = inputs = inputs_of(derivations)
        self._plus = [inputs.index(names[0]) for names in derivations]
        self._pairs = [row for row, names in enumerate(derivations) if len(names) == 2]
        self._minus = [inputs.index(derivations[row][1]) for row in self._pairs]
        self._sections = causal_sections(sfreq, (needs.band[0], needs.band[1]), tuple(notches), needs.highpass_order)
        self._keeps_offset = not needs.band[0]
        self._state = np.zeros((len(self._sections), len(derivations), 2))
        self._offset: np.ndarray | None = None

    def restart(self) -> None:
        """Forget the past, as after a gap."""
        self._offset = None

    def push(self, chunk: np.ndarray, breaks: Sequence[int] | np.ndarray = ()) -> np.ndarray:
        """Volts (n_inputs, n_samples) to float32 microvolts (n_channels, n_samples).

        The filters start afresh at each of ``breaks`` and after any sample that is not a number, which stays NaN.
        """
        out = np.full((len(self._plus), chunk.shape[1]), np.nan, dtype=np.float32)
        finite = np.isfinite(chunk).all(axis=0)
        fresh = {int(sample) for sample in breaks}
        edges = sorted({*runs(finite)[0].tolist(), *fresh, *range(0, len(finite), _BLOCK)})
        for start, stop in zip(edges, [*edges[1:], len(finite)], strict=False):
            if start in fresh or not finite[start]:
                self.restart()
            if finite[start]:
                out[:, start:stop] = self._filter(chunk[:, start:stop])
        return out

    def _filter(self, block: np.ndarray) -> np.ndarray:
        derived = block[self._plus].astype(np.float64, copy=False)
        derived[self._pairs] -= block[self._minus]
        derived *= _MICROVOLTS
        if self._offset is None:
            # As if the first sample had stood for ever: a headset's offset of 60 mV then rings no filter.
            self._offset = derived[:, :1].copy()
            self._state[:] = 0
        derived -= self._offset
        filtered, self._state = sosfilt(self._sections, derived, zi=self._state)
        return filtered + self._offset if self._keeps_offset else filtered
