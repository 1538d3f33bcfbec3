"""One calibration's folder: its recordings, its study file, its decoder, and when that last proved itself."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from nasion import api, files
from nasion.app.folder import number_of, read_json, unused, write_json
from nasion.decoder.decoder import Decoder
from nasion.decoder.training import train_model
from nasion.errors import InputError
from nasion.study.drafting import toml
from nasion.study.settings import parse_settings
from nasion.study.study import SIMULATED, Study, prefix_errors

_TRUSTED_FOR = 8 * 3600  # seconds; by the next day, the headset has been taken off and put on again
_MOST_CHECKS = 2  # in a row; with more, one would pass by luck in the end
_OURS = "# Written by `nasion app`, which may write it again. To change it, make a copy."


class Setup(BaseModel, frozen=True):
    """What a decoder is good for."""

    variant: str  # those of a task's settings that change the stimuli
    channels: list[str]
    simulated: bool


class Facts(BaseModel):
    setup: Setup
    headset: str = ""  # on which the decoder last passed a test,
    passed_at: float = 0.0  # and when, in Unix time; 0 if it has failed one since
    expect: str = ""
    failed_checks: int = 0  # since it last passed


@dataclass
class Calibration:
    path: Path
    facts: Facts

    @property
    def recording(self) -> Path:
        return self.path / "calibration.csv"

    @property
    def study_file(self) -> Path:
        return self.path / "study.toml"

    @property
    def decoder_file(self) -> Path:
        return self.path / "decoder.nasion"

    def write_study(self, keys: dict[str, Any], *, complete: bool = False) -> None:
        """Write the study file here, and at the top of the app's folder.

        There, only a ``complete`` calibration takes the place of an earlier one, and none that of the user's own study.
        """
        with prefix_errors(str(self.study_file)):
            parse_settings(keys)
        header = [SIMULATED, _OURS] if self.facts.setup.simulated else [_OURS]
        files.write(self.study_file, toml.document(header, {"files": self.recording.name} | keys))
        top = self.path.parent / "study.toml"
        if not top.exists() or (complete and _OURS.encode() in top.read_bytes()):
            files.write(top, toml.document(header, {"files": f"{self.path.name}/{self.recording.name}"} | keys))

    def train(self) -> Decoder:
        """As ``nasion train`` does, on all that has been recorded so far."""
        return Decoder(train_model(Study.load(self.study_file))[0])

    def load(self) -> Decoder:
        return api.load(self.decoder_file)

    def is_trusted(self, headset: str) -> bool:
        return headset == self.facts.headset and 0 <= time.time() - self.facts.passed_at < _TRUSTED_FOR

    @property
    def may_be_checked(self) -> bool:
        return self.facts.failed_checks < _MOST_CHECKS

    def trust(self, headset: str, expect: str) -> None:
        self.facts = Facts(setup=self.facts.setup, headset=headset, passed_at=time.time(), expect=expect)
        self._save()

    def distrust(self) -> None:
        self.facts.passed_at = 0.0
        self._save()

    def fail_check(self) -> None:
        self.facts.failed_checks += 1
        self.distrust()

    def _save(self) -> None:
        write_json(self.path / "calibration.json", self.facts.model_dump())


def new_calibration(folder: Path, task: str, setup: Setup) -> Calibration:
    calibration = Calibration(unused(folder, task), Facts(setup=setup))
    files.writable_folder(calibration.path)
    return calibration


def latest_calibration(folder: Path, task: str, setup: Setup) -> Calibration | None:
    """The newest one that passed, and that suits these stimuli and electrodes."""
    for path in sorted(folder.glob(f"{task}-*/"), key=number_of, reverse=True):
        try:
            calibration = Calibration(path, Facts.model_validate(read_json(path / "calibration.json")))
        except (InputError, ValidationError):
            continue
        if calibration.facts.setup == setup and calibration.decoder_file.exists():
            return calibration
    return None
