"""What a module in ``tasks`` declares. Its script, of the same name, is in ``static/tasks``."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from nasion.app.activity import Activity, Outcome
from nasion.app.folder import Folder
from nasion.app.options import Option
from nasion.app.suitability import Suitability

Stage = Callable[[Activity], Awaitable[Outcome | None]]


@dataclass(frozen=True, kw_only=True)
class Task:
    name: str
    title: str
    summary: str
    instructions: tuple[str, ...]
    simulated: str  # how to steer the simulated person
    flashes: bool
    suits: Callable[[list[str]], Suitability]  # given the electrodes' names
    options: tuple[Option, ...]
    calibrate: Stage
    check: Stage  # whether an earlier calibration still fits
    use: Stage
    use_label: str
    works_uncalibrated: bool = False
    variant: Callable[[Folder], str] = lambda _: ""  # the settings that a calibration holds for
    describe_files: Callable[[Folder], str] = lambda _: ""  # where the user's own files go, and which are there
