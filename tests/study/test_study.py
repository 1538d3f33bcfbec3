import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nasion
from nasion import InputError, Study
from nasion.simulate.studies import simulate, study_keys, write_study
from tests.support import codes, cut, evaluate


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("é [x] (1)"), "motor", n_subjects=2, n_runs=2, n_trials=12)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"classes.left": "T3"},
            r'class "left" is event "T3", which is in none of the 4 files.\nThey have left \(24\)',
        ),
        ({"windw": [0, 1]}, 'no key "windw". Did you mean "window"'),
        ({"read.sfrq": 250}, 'Did you mean "sfreq"'),
        ({"window": [0, 800]}, r"milliseconds, write \[0, 0.8\]"),
        ({"window": [500, 3500], "length": 1000}, "not milliseconds"),
        ({"window": [2, 1]}, "must end after it starts"),
        ({"window": 4}, "Give a start and an end"),
        ({"paradigm": "motr"}, 'Did you mean "motor"'),
        ({"split": "runs"}, 'Did you mean "run"'),
        ({"split": "session"}, "only one session"),
        ({"split": "run", "runs": 1}, "only one run"),
        ({"runs": [7]}, "the files have run 1 and 2"),
        ({"classes": {"left": "left"}}, "needs two or more"),
        ({"classes.right": "left"}, "in both"),
        ({"files": "x{run}.edf"}, "matches no recording"),
        ({"files": "x{subjct}.edf"}, 'Did you mean "subject"'),
        ({"options.csp.nope": 1}, 'has no option "nope"'),
        ({"options.cps.nope": 1}, 'Did you mean "csp"'),
        ({"options.csp.random_state": "x"}, "is not allowed"),
    ],
)
def test_mistakes_name_the_file_the_cause_and_the_cure(path, overrides, message):
    with pytest.raises(InputError, match=f"(?s)study.toml: .*{message}"):
        evaluate(Study.load(path, overrides), ["csp"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_study_files_as_people_save_them(path, encoding):
    text = "# Größe\n" + path.read_text().replace("paradigm", "Paradigm").replace('"motor"', '"MOTOR"')
    (other := path.with_name(f"{encoding}.toml")).write_text(text, encoding=encoding, newline="\r\n")
    assert Study.load(other).settings == Study.load(path).settings


def test_numbers_match_with_or_without_zeros_and_runs_sort_by_value(tmp_path):
    for name in ("S001R04", "S001R10", "S001R8", "S002R04"):
        (tmp_path / f"{name}.edf").touch()
    study = Study(files=f"{tmp_path}/S{{subject}}R{{run}}.edf", subjects=1, runs=[10, 4, "08"], **study_keys("motor"))
    assert [(source.subject, source.run) for source in study.sources] == [("001", "04"), ("001", "8"), ("001", "10")]


def test_files_are_matched_by_channel_name_and_rate():
    first, second = simulate("motor", 1, 1, n_trials=12), simulate("motor", 1, 2, n_trials=12)
    other = second.copy().resample(500, verbose="error").reorder_channels(second.ch_names[::-1])
    other.rename_channels(lambda name: f"EEG {name.upper()}-REF")
    same, mixed = (cut(Study([first, raw], **study_keys("motor")), "csp").X for raw in (second, other))
    assert np.corrcoef(same[12:].ravel(), mixed[12:].ravel())[0, 1] > 0.98
    with pytest.raises(InputError, match="recording 2: has no EEG channel C3"):
        evaluate(Study([first, second.drop_channels("C3")], **study_keys("motor")), ["csp"])


def test_dropped_windows_are_counted_by_reason():
    raw = simulate("attention", n_trials=6)
    raw[0, 256 * 5] = np.nan
    raw[1, 256 * 25 + 100 : 256 * 25 + 120] = 500e-6
    raw.annotations.append([40.2, 60.5], [0.1, 0], ["BAD_talking", "BAD_gap"])
    raw.crop(tmax=100)
    results = evaluate(Study(raw, **study_keys("attention") | {"window": (0, 15), "reject": 100}), ["bandpower-lda"])
    message = next(warning["message"] for warning in results.warnings if warning["code"] == "dropped-windows")
    for part in (
        "2 dropped that run off",
        "10 dropped that span a gap",
        "2 dropped that lie in",
        "exceed the rejection",
    ):
        assert part in message


def test_no_score_depends_on_the_unit_and_rejection_is_off_with_an_implausible_one():
    raws = [simulate("attention", 1, run) for run in (1, 2)]
    usual = evaluate(Study(raws, **study_keys("attention"), reject=False), ["bandpower-lda"])
    huge = evaluate(
        Study([raw.apply_function(lambda x: x * 1e6) for raw in raws], **study_keys("attention"), reject=100),
        ["bandpower-lda"],
    )
    assert "implausible-unit" in codes(huge)
    assert_allclose(huge.predictions["p_rest"], usual.predictions["p_rest"], atol=1e-3)


def test_a_band_that_the_rate_cannot_hold_is_reported():
    study = Study([simulate("motor", 1, run, sfreq=128) for run in (1, 2)], **study_keys("motor"), band=(8, 90))
    assert "narrowed-band" in codes(evaluate(study, ["csp"]))


def test_arrays_and_epochs_give_the_same_study():
    raw = simulate("motor", strength=2)
    events, names = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, names, 0, 4, baseline=None, verbose="error")
    from_epochs = evaluate(Study(epochs, **study_keys("motor")), ["csp"])
    y = np.array(list(names))[events[:, 2] - 1]
    from_arrays = Study.from_arrays(epochs.get_data(verbose="error"), y, sfreq=256, paradigm="motor", window=(0.5, 3.5))
    assert_allclose(evaluate(from_arrays, ["csp"]).predictions["p_left"], from_epochs.predictions["p_left"], atol=1e-4)
    assert_allclose(from_epochs.predictions["onset"], raw.annotations.onset + 0.5)


def test_a_bids_folder_is_a_whole_study(tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    for subject, run in ((1, 1), (1, 2), (2, 1), (2, 2)):
        raw = simulate("motor", subject, run, n_trials=12, strength=2)
        raw.set_channel_types({"Pz": "eog"})
        place = BIDSPath(subject=f"0{subject}", task="imagery", run=run, datatype="eeg", root=tmp_path)
        write_raw_bids(
            raw, place, event_id={"left": 7, "right": 8}, allow_preload=True, format="BrainVision", verbose="error"
        )
    study = Study(paradigm="motor", files=str(tmp_path), classes={"left": "left", "right": 8})
    scores = evaluate(study, ["csp"]).scores
    assert scores["subject"].tolist() == ["01", "02"] and scores["n_windows"].tolist() == [24, 24]
    assert "Pz" not in nasion.read(study.sources[0].path).ch_names


def test_a_moabb_data_set_by_name(tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = Study(
            paradigm="motor", dataset="FakeDataset", subjects=[1], window=(0, 1), classes={"a": "fake1", "b": "fake2"}
        )
        predictions = evaluate(study, ["csp"]).predictions
        assert predictions["file"].nunique() == 4 and predictions["fold"].nunique() == 2
        with pytest.raises(InputError, match='Did you mean "BNCI2014_001"'):
            Study(paradigm="motor", dataset="BNCI2014001x", classes={"a": 1, "b": 2})
