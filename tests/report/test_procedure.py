"""The report says what was done, and only that."""

import re

import numpy as np
import pytest
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from nasion import Study
from nasion.evaluation.runner import run_study
from nasion.io.reading import read_recording
from nasion.jobs.pool import open_pool
from nasion.methods import CSP, AutoERP, BandPowerLDA, Tangent
from nasion.methods.nesting import transfers
from nasion.report.procedure import methods_paragraph
from nasion.report.verdict import verdict
from nasion.simulate.studies import simulate, study_keys
from nasion.study.earlier_filter import earlier_filter
from tests.support import cut, simulated_study


def run_of(study, methods, out=None):
    with open_pool(1) as pool:
        return run_study(study, methods, out, pool)


def motor(recordings, **keys):
    return Study(recordings, **study_keys("motor"), **keys)


def test_the_options_that_are_told_are_those_that_ran():
    options = {"csp": {"pairs": 2}, "few": {"method": "csp", "pairs": 1}, "fbcsp": {"pairs": 1}}
    run = run_of(simulated_study("motor", keys={"options": options}), {"a": "csp", "b": "few", "c": CSP(pairs=3)})
    told = methods_paragraph(run)
    assert [spec.method.pairs for spec in run.specs] == [2, 1, 3]
    assert [part[0] for part in told.split("pairs = ")[1:]] == ["2", "1", "3"] and "fbcsp" not in told


def test_it_says_whether_the_network_of_erp_auto_ran():
    study = simulated_study("erp", 1, 2, classes={"nontarget": 1, "target": 1}, n_trials=220, every=0.3)
    told = methods_paragraph(run_of(study, {"linear": AutoERP(epochs=0), "joined": AutoERP(epochs=1)}))
    assert re.findall(r"EEGNet was trained in (\w+) of 2 fits", told) == ["none", "2"]


def test_under_adapt_it_says_which_methods_used_the_other_subjects(tmp_path):
    run = run_of(simulated_study("motor", 2, 1, keys={"split": "adapt"}), ["tangent", "csp"], tmp_path)
    assert list(run.figure_specs) == ["", "tangent"]  # what csp learnt of the others decides nothing
    told = methods_paragraph(run)
    assert "We trained tangent on the other subjects" in told
    assert "We trained csp on the remaining half alone" in told


@pytest.mark.parametrize("kind", [CSP, Tangent, BandPowerLDA])
def test_a_method_is_said_to_transfer_just_if_the_others_change_its_decisions(kind):
    windows = cut(simulated_study("motor", 3, 1), "tangent")
    one, other, own = (
        (windows.X[windows.sources == number], windows.y[windows.sources == number]) for number in range(3)
    )
    first, second = (kind(sfreq=128).fit(*others).adapt(*own).predict_proba(own[0]) for others in (one, other))
    assert transfers(kind()) == (np.abs(first - second).max() > 1e-3)


def test_a_method_transfers_from_inside_a_pipeline_or_a_search():
    methods = [make_pipeline(Tangent()), GridSearchCV(Tangent(), {}, cv=2), make_pipeline(CSP()), LogisticRegression()]
    run = run_of(simulated_study("motor", keys={"channels": ["C3", "C4"]}), methods)
    assert [transfers(spec.method) for spec in run.specs] == [True, True, False, False]


def test_it_says_whether_the_recordings_came_filtered():
    plain, stated, silent = (simulate("motor", 1, run, n_trials=8) for run in (1, 2, 3))
    assert "Neither a header nor a spectrum" in methods_paragraph(run_of(motor(plain), "csp"))
    stated.filter(1, 40, verbose="error")
    silent.apply_function(lambda values: signal.sosfiltfilt(signal.butter(6, 30, fs=256, output="sos"), values))
    told = methods_paragraph(run_of(motor([plain, stated, silent]), "csp"))
    assert "the header of 1 of the 3 recordings states a high-pass at 1 Hz and a low-pass at 40 Hz" in told
    assert 35 <= int(re.search(r"almost no power above about (\d+) Hz in 1 of the 3 recordings", told)[1]) <= 42
    told = methods_paragraph(run_of(Study(motor(plain).epochs(), paradigm="motor"), "csp"))
    assert "came filtered" in told and "started afresh in each trial of the recording" in told


@pytest.mark.parametrize(("name", "filtered"), [("ssvep-speller", True), ("ssvep-leds", False), ("p300-muse", False)])
def test_real_recordings_that_came_filtered_show_it_in_their_spectrum(data, name, filtered):
    study = Study.load(data / name)
    found = earlier_filter(read_recording(study.sources[0].path, study.settings.read))
    assert (40 <= found.silent_above <= 70) if filtered else not found.silent_above


def test_it_says_on_how_many_subjects_a_mean_rests():
    runs = {subject: [simulate("motor", subject, run, n_trials=8) for run in (1, 2)] for subject in (1, 2, 3)}
    runs[4] = runs[3].pop()  # which leaves two subjects with one run each

    class Choosy(LogisticRegression):
        def fit(self, X, y):
            if np.abs(X).mean() > 100:
                raise RuntimeError("too loud")
            return super().fit(X, y)

    for raw in runs[2]:
        raw.apply_function(lambda values: 50 * values)
    run = run_of(motor(runs, split="run", channels=["C3", "C4"]), {"csp": "csp", "choosy": Choosy()})
    assert "and then over 2 subjects, but over 1 for choosy." in methods_paragraph(run)
    assert " of the 4 subjects" in dict(verdict(run, "score")[2])["For whom?"]


def test_it_counts_the_folds_and_the_windows_without_a_decision():
    raw = simulate("motor")
    raw.apply_function(lambda values: values + 1e-3 * (raw.times < 38) * np.sin(60 * raw.times))  # six trials of 24
    run = run_of(motor(raw, split="trial", folds=3, reject=300), "csp")
    told, answers = methods_paragraph(run), dict(verdict(run, "score")[2])
    assert "in 3 folds a subject" in told and "of which there were 6, were not trained on and got no decision" in told
    assert "the 75% of windows that get a decision" in answers["How well?"]
    assert "windows get no decision" in answers["What should worry me?"]
    assert "Holm" not in told and "t-test" not in told and "learning" not in told
