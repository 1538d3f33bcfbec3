"""What a method asks of the two stages."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Needs:
    """Methods with equal needs share their windows."""

    band: tuple[float | None, float | None] = (1.0, 40.0)  # Hz; None leaves that side open
    sfreq: float | None = None  # the highest rate wanted; None: the recordings' own
    highpass_order: int = 4
    baseline: float = 0.0  # seconds before the window whose mean is subtracted from it
    context: float = 0.0  # seconds before the window that the method is given too

    @property
    def past(self) -> float:
        """How far before the window any sample is used."""
        return max(self.baseline, self.context)


def widest(asked: Sequence[Needs]) -> Needs:
    """The needs whose windows hold all that each of those asks for."""
    lows, highs = zip(*(needs.band for needs in asked), strict=True)
    rates = [needs.sfreq for needs in asked]
    return Needs(
        band=(min(lows) if all(lows) else None, max(highs) if all(highs) else None),
        sfreq=max(filter(None, rates)) if all(rates) else None,
        highpass_order=min(needs.highpass_order for needs in asked),
        baseline=max(needs.baseline for needs in asked),
        context=max(needs.context for needs in asked),
    )
