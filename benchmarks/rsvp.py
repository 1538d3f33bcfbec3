"""A real RSVP study's size, simulated: one file of 60 channels at 1 kHz, 20,000 images at 10 Hz, 1.5% targets."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import peers
from benchmarks.harness import Row, call, release, scored, script, side_by_side


def write(folder: str) -> None:
    from nasion.simulate.studies import write_study

    channels = [row + place for row in ("F", "FC", "C", "CP", "P") for place in "531z246"]
    channels += ["Fp1", "Fpz", "Fp2", "AF3", "AF4", "F7", "F8", "FT7", "FT8", "T7", "T8", "TP7", "TP8", "P7", "P8"]
    channels += ["PO7", "PO5", "PO3", "POz", "PO4", "PO6", "PO8", "O1", "Oz", "O2"]
    task = {"classes": {"nontarget": 98.5, "target": 1.5}, "n_trials": 20_000, "every": 0.1}
    write_study(Path(folder), "erp", 1, 1, sfreq=1000.0, channels=channels, strength=0.3, **task)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        call(write, folder)
        study, window = Path(folder), "--set=window=[0, 1]"
        for method in ("plnet", "auto"):
            options = ("--methods", method, window)
            ours = scored(study, *options)
            yield side_by_side(method, "release 0.1", ours, scored(study, *options, source=release()))
        yield side_by_side("auto", "MNE and pyRiemann", ours, script(peers.rsvp, study))
