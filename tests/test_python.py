"""nasion among the other libraries."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import nasion
from nasion.methods import FBCSP
from nasion.simulate.studies import simulate
from tests.support import cut, evaluate, simulated_study


def test_a_grid_search_finds_the_band_that_holds_the_rhythm():
    windows = cut(simulated_study("motor", strength=2), "auto")
    without, within = [(45.0, 55.0)], [(8.0, 13.0)]
    noise = np.random.default_rng(0).normal(size=windows.X.shape) * windows.X.std()  # fills the filter's stop band
    search = GridSearchCV(FBCSP(sfreq=128), {"bands": [without, within]}, cv=3, scoring="roc_auc", error_score="raise")
    scores = search.fit(windows.X + noise, windows.y).cv_results_["mean_test_score"]
    assert search.best_params_ == {"bands": within} and scores[1] > 0.9 and scores[0] < 0.7


def test_the_docs_moabb_code_finds_a_planted_rhythm(tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    page = (Path(__file__).parents[1] / "docs/python.md").read_text(encoding="utf-8")
    blocks = [code for code in re.findall(r"```python\n(.*?)```", page, re.S) if "BNCI2014_001" in code]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from moabb.datasets.fake import FakeDataset

        class Planted(FakeDataset):
            def __init__(self):
                super().__init__(["left_hand", "right_hand"], n_subjects=2, n_runs=1)

            def _get_single_subject_data(self, subject):
                raws = [simulate("motor", subject, run, strength=2) for run in (1, 2)]
                for raw in raws:
                    raw.annotations.rename({"left": "left_hand", "right": "right_hand"})
                return {str(session): {"0": raw} for session, raw in enumerate(raws)}

        monkeypatch.setattr("moabb.datasets.BNCI2014_001", Planted)
        exec("\n".join(blocks), names := {"nasion": nasion})
    for scores in (names["results"].scores["score"], names["scores"]["score"]):
        assert len(scores) == 2 and (scores > 0.9).all()


def test_a_users_own_classifiers_and_module():
    torch.manual_seed(0)
    module = torch.nn.Sequential(torch.nn.AvgPool1d(8), torch.nn.Flatten(), torch.nn.LazyLinear(2))
    own = {"flat": LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5), "net": module}
    results = evaluate(simulated_study("erp", keys={"channels": ["Pz", "Oz"]}, strength=3), own)
    assert isinstance(results.predictions, pd.DataFrame) and results.scores["method"].tolist() == ["flat", "net"]
    assert (results.scores["score"] > 0.85).all() and module[2].has_uninitialized_params()
    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    assert evaluate(simulated_study("motor", strength=3), [pipeline]).scores["score"][0] > 0.8


def test_a_users_own_classifier_makes_a_decoder_but_no_file(tmp_path):
    decoder = nasion.train(
        simulated_study("motor"), make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    )
    with pytest.raises(nasion.InputError, match="holds no code"):
        decoder.save(tmp_path / "me.nasion")
