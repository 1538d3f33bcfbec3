"""Hands a study's windows and folds to the peers' process, and scores its answers as ``evaluate`` scores ours."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import pipelines
from benchmarks.harness import call
from nasion import InputError, Study
from nasion.dsp.resampling import n_samples
from nasion.evaluation.prepare import window_table
from nasion.evaluation.scoring import score
from nasion.evaluation.splits.folds import Fold, FoldPrediction, purged
from nasion.evaluation.splits.schemes import make_folds
from nasion.stages.needs import Needs
from nasion.study.design import Design
from nasion.study.summary import open_study, summarize_recording


@dataclass(frozen=True)
class Exported:
    design: Design
    table: pd.DataFrame
    arrays: pipelines.Arrays

    def folds(self, split: str) -> list[Fold]:
        """Empty where the study does not allow the split."""
        try:
            return [purged(fold, self.table, 0.0) for fold in make_folds(self.table, split)[0]]
        except InputError:
            return []


def export(study: Study) -> Exported:
    """The recordings end to end, with the study's channels and notch but no other filter, and where the windows lie."""
    sources, _, design = open_study(study)
    summaries, signals, edges, starts = [], [], [0], []
    for source in sources:
        recording = source.read(study.settings.read)
        summaries.append(summarize_recording(source, recording, design, study.settings))
        stage = design.stages(Needs(band=(None, None)), recording.sfreq)[0]
        signals.append(np.nan_to_num(stage.push(design.signal(recording), recording.breaks)))
        starts.append(edges[-1] + summaries[-1].windows.starts)
        edges += (edges[-1] + recording.edges[1:]).tolist()
    table = window_table(sources, summaries, design)
    arrays = {
        "paradigm": np.array(design.paradigm),
        "sfreq": np.array(design.sfreq),
        "signal": np.hstack(signals),
        "edges": np.array(edges),
        "starts": np.concatenate(starts),
        "size": np.array(n_samples(design.length, design.sfreq)),
        "labels": table["label"].to_numpy(),
        "sessions": table.groupby(["subject", "session"]).ngroup().to_numpy(),
        "hertz": np.array([study.settings.frequencies.get(name, 0.0) for name in design.classes]),
    }
    return Exported(design, table, arrays)


def peer_scores(
    study: Exported, wanted: dict[str, list[str]], jobs: int | None
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each peer, each of its wanted splits, and the table of scores there."""
    folds = {split: study.folds(split) for splits in wanted.values() for split in splits}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "study.npz", **study.arrays)
        for split, own in folds.items():
            # The peers have no way to adapt, so there they are fitted on the person's own half.
            pairs = [(fold.adapt if len(fold.adapt) else fold.train, fold.test) for fold in own]
            np.savez(folder / f"{split}.npz", *(rows for pair in pairs for rows in pair))
        call(pipelines.cross_validate, name, wanted, jobs, peer=True)
        for peer, splits in wanted.items():
            for split in splits:
                with np.load(folder / f"{peer}-{split}.npz") as stored:
                    answers = zip(folds[split], stored.values(), strict=True)
                    predictions = [FoldPrediction(peer, fold, p, p.argmax(axis=1)) for fold, p in answers]
                yield peer, split, score(predictions, study.table, study.design).table
