"""Selections with `auto` on real recordings; a simulation of typing from their scores; and a selection's delay."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

import nasion
from benchmarks.harness import Row, data
from benchmarks.spelling import SENTENCES, characters_a_minute
from nasion.study.study import read_toml

_STUDIES = ("p300-keys/study.toml", "speller-wadsworth/study.toml", "ssvep-leds/select.toml")
_IDLE = ("none", "rest")


def summary(table: pd.DataFrame) -> str:
    idle, selects = table["true"].isin(_IDLE), table["selected"] != ""
    right = int((table["true"] == table["selected"]).sum())
    text = f"{right} of {(~idle).sum()} right, {(~idle & selects).sum() - right} wrong"
    text += f", in {table['seconds'][~idle & selects].mean():.2f} s"
    return text + (f"; {(idle & selects).sum()} of {idle.sum()} idle attempts select" if idle.any() else "")


def from_two_cues() -> Iterator[Row]:
    """Each run of p300-keys, by a decoder that has seen only the first two cued attempts of the day's other run."""
    folder = data() / "p300-keys"
    keys = {key: value for key, value in read_toml(folder / "study.toml").items() if key not in ("files", "split")}
    tables: dict[bool, list[pd.DataFrame]] = {False: [], True: []}
    for tested in sorted(folder.glob("*/day*/run*.edf")):
        raw = nasion.read(next(path for path in tested.parent.glob("*.edf") if path != tested))
        cues = _cues(raw)
        ends = [*cues["onset"][1:] - 1 / raw.info["sfreq"], None]
        cued = [(cue.onset, end) for cue, end in zip(cues.itertuples(), ends, strict=True) if cue.true not in _IDLE]
        decoder = nasion.train(nasion.Study([raw.copy().crop(*span) for span in cued[:2]], **keys))
        truth = _cues(nasion.read(tested))["true"]
        for learn, own in tables.items():
            own.append(decoder.select(tested, learn=learn).assign(true=truth))
    for learn, own in tables.items():
        yield {"what": f"p300-keys from 2 cues, learn = {str(learn).lower()}", "result": summary(pd.concat(own))}


def _cues(raw: Any) -> pd.DataFrame:
    notes = [(note["onset"], note["description"]) for note in raw.annotations]
    return pd.DataFrame([(at, code[4:]) for at, code in notes if code.startswith("cue/")], columns=["onset", "true"])


def typing(predictions: pd.DataFrame) -> Row:
    """Each subject types with their own held-out scores."""
    rates = []
    for _, own in predictions.groupby("subject"):
        scores, target = logit(own["p_target"].clip(1e-12, 1 - 1e-12).to_numpy()), (own["true"] == "target").to_numpy()
        rates.append([characters_a_minute(scores[target], scores[~target], SENTENCES, use) for use in (False, True)])
    plain, helped = np.mean(rates, axis=0)
    result = f"{helped:.1f} characters a minute with the language, {plain:.1f} without: {helped / plain:.2f} times"
    return {"what": "typing, simulated from held-out scores of p300-keys", "result": result}


def delay(name: str, subject: str, trained_on: dict[str, Any], tested: str, learn: bool) -> Row:
    """The CPU time of each push of 8 samples that returns a selection."""
    decoder = nasion.train(nasion.Study.load(data() / name, {"subjects": subject} | trained_on))
    raw = nasion.read((data() / name).parent / tested)
    selector, signal, times = decoder.selector(learn=learn), raw.get_data(decoder.channels), []
    for note in raw.annotations:
        selector.mark(note["onset"], note["description"])
    for first in range(0, signal.shape[1], 8):
        began = time.process_time()
        if selector.push(signal[:, first : first + 8]):
            times.append(1000 * (time.process_time() - began))
    result = f"{np.median(times):.1f} ms, and at most {max(times):.1f} ms"
    return {"what": f"from the last sample to a selection, {name}{', learning' if learn else ''}", "result": result}


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", nasion.NasionWarning)
    for name in _STUDIES:
        results = nasion.evaluate(data() / name, jobs=1)
        yield {"what": name, "result": summary(results.selections)}
        if name == _STUDIES[0]:
            yield typing(results.predictions)
    yield from from_two_cues()
    yield delay(_STUDIES[0], "C", {"runs": 1}, "C/day1/run2.edf", learn=True)
    yield delay(_STUDIES[2], "3", {"runs": 1}, "subject03/run2_raw.fif", learn=False)
