"""The app's clock, which is that of the samples. Tests put one in its place that runs as fast as they can."""

import time

from nasion.live.source import now


class Clock:
    def now(self) -> float:
        return now()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
