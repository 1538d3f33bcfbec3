"""Image search: pictures in rapid succession, ranked by the response that each draws (Zang et al. 2021)."""

import asyncio
import itertools
import math
import random
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from nasion import files
from nasion.app import measuring, media
from nasion.app.activity import Activity, Finished, Outcome, Step
from nasion.app.folder import Folder, unused
from nasion.app.options import Option
from nasion.app.ranking import GALLERY_SIZE, Ranking
from nasion.app.suitability import for_surprise
from nasion.app.task import Task
from nasion.decoder.stream import Decision
from nasion.errors import InputError, counted, listing

RATE = Option("search-rate", "Pictures a second", "5", {"5": "5", "7.5": "7.5", "10": "10, as in Zang et al. 2021"})
SOURCE = Option(
    "search-source",
    "Calibrate on",
    "drawn",
    {"drawn": "Drawn pictures: look for the star", "own": "My folders “targets” and “others”"},
)
LENGTH = Option(
    "search-length",
    "Length of the calibration",
    "short",
    {"short": "600 pictures: under 3 minutes", "long": "2,000 pictures", "paper": "5,000, as in Zang et al. 2021"},
)

_BLOCK = 100  # pictures between two rests
_TARGETS_BY_BLOCK = {"short": [10] * 6, "long": [6] * 20, "paper": [1, 2] * 25}
_REST = 4.0  # seconds
# The likeliest shares that are shown again. The first is wide, since a target that it leaves out is lost for good.
_AGAIN = (0.4, 0.15)
_STUDY = {
    "paradigm": "erp",
    "window": [0.0, 0.8],
    "classes": {"nontarget": "other", "target": "target"},
    "options": {"auto": {"epochs": 0}},
}
_URLS = (f"media/{number}" for number in itertools.count())


class Picture(NamedTuple):
    folder: str  # under "pictures"; empty for one that the page draws
    name: str
    marker: str
    target: bool  # only a simulated person, and the drawing of a star, may know this


def _folder(folder: Folder, name: str) -> Path:
    return folder.path / "pictures" / name


def _names_in(folder: Folder, name: str) -> list[str]:
    if names := media.files_in(_folder(folder, name), media.PICTURES):
        return names
    raise InputError(f"{_folder(folder, name)}: holds no pictures. Copy some there, and try again.")


def _describe_files(folder: Folder) -> str:
    wanted = ["search", "targets", "others"] if folder.get(SOURCE) == "own" else ["search"]
    for name in wanted:
        files.writable_folder(_folder(folder, name))
    counts = (f"{len(media.files_in(_folder(folder, name), media.PICTURES)):,} in “{name}”" for name in wanted)
    where = f"Your pictures go into folders in {folder.path / 'pictures'}. You have {listing(counts)}."
    return where if folder.get(SOURCE) == "own" else f"{where} The calibration needs none."


async def _show_block(activity: Activity, block: Sequence[Picture], skipped: dict[str, str]) -> dict[float, str]:
    """Show those of ``block`` that can be read, after a rest. Gives their names by the time at which each appeared."""
    period, shown, steps = 1 / float(activity.folder.get(RATE)), [], []
    activity.media.clear()
    activity.show(prompt="Rest your eyes, and blink.")
    for picture in block:
        look: dict[str, object] = {"drawing": random.randrange(1, 2**31 - 1)}
        if picture.folder:
            try:
                folder = _folder(activity.folder, picture.folder)
                content = await asyncio.to_thread(media.small_picture, folder, picture.name)
            except InputError as error:
                skipped[picture.name] = str(error)
                continue
            look = {"picture": (url := next(_URLS))}
            activity.media[url] = content
        shown.append(picture.name)
        steps.append(Step(period, look | {"target": picture.target}, [picture.marker]))

    async def show() -> dict[int, float]:
        await activity.play([Step(_REST - 1.5)])
        stars = activity.stage != "use" and activity.folder.get(SOURCE) == "drawn"
        activity.show(prompt=f"Count the {'stars' if stars else 'pictures that you are looking for'}.")
        return await activity.play([Step(1.5), *steps, Step(0.9)])

    drawn = await activity.uninterrupted(show)
    return {drawn[place]: name for place, name in enumerate(shown, 1) if place in drawn}


def target_places(n_targets: int) -> set[int]:
    """Places in a block, at least five apart: a target soon after another is often missed."""
    slack = sorted(random.choices(range(_BLOCK - 5 * n_targets - 5), k=n_targets))
    return {5 + 5 * number + extra for number, extra in enumerate(slack)}


def _labelled_blocks(folder: Folder, targets_by_block: list[int]) -> list[list[Picture]]:
    kinds = {True: ("targets", "target"), False: ("others", "other")}
    supply = {}
    for target, (name, marker) in kinds.items():
        names = _names_in(folder, name) if folder.get(SOURCE) == "own" else [""]
        pictures = [Picture(name if each else "", each, marker, target) for each in random.sample(names, len(names))]
        supply[target] = itertools.cycle(pictures)
    places = map(target_places, targets_by_block)
    return [[next(supply[place in targets]) for place in range(_BLOCK)] for targets in places]


async def _show_labelled(activity: Activity, blocks: list[list[Picture]]) -> None:
    skipped: dict[str, str] = {}
    for number, block in enumerate(blocks):
        activity.show(progress=number / len(blocks), alert=_skipped_note(skipped))
        await _show_block(activity, block, skipped)


async def calibrate(activity: Activity) -> Outcome:
    blocks = _labelled_blocks(activity.folder, _TARGETS_BY_BLOCK[activity.folder.get(LENGTH)])
    return await measuring.calibrate(activity, _STUDY, lambda: _show_labelled(activity, blocks))


async def check(activity: Activity) -> Outcome:
    blocks = _labelled_blocks(activity.folder, [10, 10])
    return await measuring.check(activity, lambda: _show_labelled(activity, blocks))


async def use(activity: Activity) -> Outcome:
    calibration, source = activity.calibration, activity.headset.source
    assert calibration
    ranking, decoder = Ranking(_names_in(activity.folder, "search")), calibration.load()
    feeder = activity.feeder(decoder.stream(sfreq=source.sfreq, events=["picture"]), decoder)
    recording = unused(calibration.path, "use", ".csv")
    table, pictures = recording.with_name(f"{recording.stem}-ranking.csv"), _folder(activity.folder, "search")
    sizes = [min(max(math.ceil(share * len(ranking.names)), GALLERY_SIZE), len(ranking.names)) for share in _AGAIN]
    n_shown, n_planned = 0, len(ranking.names) + sum(sizes)
    decisions: list[Decision] = []

    async def look_at(names: list[str]) -> None:
        nonlocal n_shown
        names = random.sample(names, len(names))
        for first in range(0, len(names), _BLOCK):
            activity.show(progress=n_shown / n_planned, alert=_skipped_note(ranking.skipped))
            simulated = activity.headset.person is not None
            block = [
                Picture("search", name, "picture", simulated and "target" in name)
                for name in names[first : first + _BLOCK]
            ]
            shown = await _show_block(activity, block, ranking.skipped)
            await activity.catch_up()
            _add_looks(ranking, shown, decisions)
            decisions.clear()
            n_shown += len(block)
            await asyncio.to_thread(ranking.write, table, pictures)

    with suppress(Finished):
        async with activity.recording(recording, lambda chunk: decisions.extend(feeder.add(chunk))):
            await look_at(ranking.names)
            for size in sizes:
                await look_at(ranking.best_first()[:size] + ranking.unseen())
    ranking.write(table, pictures)
    lines = [f"All ranks are in {table}, and a gallery is beside it.", _skipped_note(ranking.skipped)]
    if unseen := ranking.unseen():
        lines.append(f"Not seen: {counted(len(unseen), 'picture')}.")
    gallery = await asyncio.to_thread(_gallery, activity, ranking, pictures)
    return Outcome(True, f"{counted(len(ranking.looks), 'picture')} ranked", list(filter(None, lines)), gallery)


def _add_looks(ranking: Ranking, shown: dict[float, str], decisions: list[Decision]) -> None:
    for decision in decisions if shown else []:
        time = min(shown, key=lambda time: abs(time - decision.onset))
        if abs(time - decision.onset) < 0.03:  # else it is of a block that was cut short
            odds = logit(np.clip(decision.probabilities["target"], 1e-4, 1 - 1e-4))
            ranking.looks.setdefault(shown[time], []).append(float(odds))


def _gallery(activity: Activity, ranking: Ranking, pictures: Path) -> list[dict[str, str]]:
    gallery = []
    for rank, name in enumerate(ranking.best_first()[:GALLERY_SIZE], 1):
        with suppress(InputError):  # it has been moved meanwhile
            activity.media[url := next(_URLS)] = media.small_picture(pictures, name)
            gallery.append({"url": url, "caption": f"{rank}. {media.printable(name)}"})
    return gallery


def _skipped_note(skipped: dict[str, str]) -> str:
    return f"Skipped, since they cannot be read: {listing(map(media.printable, skipped), 5)}." if skipped else ""


TASK = Task(
    name="search",
    title="Image search",
    summary="Find pictures in a large folder, by watching them rush past.",
    instructions=(
        "Pictures appear in quick succession, with a rest after every hundred.",
        "Keep your eyes on the middle, and count in your head those that you are looking for.",
        "Then your own pictures are shown, and the likeliest once more. You get them back in order.",
    ),
    simulated="While the mouse is on the pictures, the simulated person spots stars, and files named “target”.",
    flashes=True,
    suits=for_surprise,
    options=(RATE, SOURCE, LENGTH),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Search my pictures",
    variant=lambda folder: f"{folder.get(RATE)} a second",
    describe_files=_describe_files,
)
