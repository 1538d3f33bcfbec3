"""What a researcher gets at from Python: windows, the summary, figures, and messages about arguments."""

import json
import pickle
import re
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.linear_model import LogisticRegression

import nasion
from nasion import InputError, Study, electrodes
from nasion.simulate.studies import simulate, study_keys
from tests.support import evaluate, simulated_study


def test_epochs_are_the_recordings_windows_causally_filtered_in_volts():
    raw = simulate("motor")
    epochs = Study(raw, **study_keys("motor"), band=[0, 30], line=False).epochs()
    data = raw.get_data()
    filtered = signal.sosfilt(signal.butter(4, 30, fs=256, output="sos"), data - data[:, :1]) + data[:, :1]
    events, names = mne.events_from_annotations(raw, verbose="error")
    reference = mne.io.RawArray(filtered, raw.info, verbose="error")
    reference = mne.Epochs(reference, events, names, 0.5, 3.5 - 1 / 256, baseline=None, verbose="error")
    assert_allclose(epochs.get_data(), reference.get_data(verbose="error"), atol=1e-10)
    assert_allclose(epochs.times, reference.times)
    assert epochs.event_id == names and epochs.events[:, 2].tolist() == events[:, 2].tolist()
    assert (epochs.info["highpass"], epochs.info["lowpass"]) == (0, 30)
    assert epochs.get_montage().ch_names == raw.ch_names


def test_epochs_say_whose_each_window_is_and_match_the_predictions():
    study = simulated_study("attention", n_subjects=2, n_trials=4)
    epochs, predictions = study.epochs(), evaluate(study, "bandpower-lda").predictions
    names = {number: name for name, number in epochs.event_id.items()}
    table = epochs.metadata.assign(name=[names[number] for number in epochs.events[:, 2]])
    joined = table.merge(predictions, on=["subject", "file", "onset"], validate="1:1")
    assert len(joined) == len(epochs) == len(predictions) and (joined["name"] == joined["true"]).all()
    assert table.groupby(["subject", "session", "run"])["trial"].nunique().tolist() == [4] * 4
    assert table.groupby("trial").size().tolist() == [14] * 16  # 2 s windows, one a second, of 15 s


def test_a_classifier_on_the_epochs_decides_as_in_an_evaluation():
    study, classifier = simulated_study("erp", keys={"channels": ["Pz"]}), LogisticRegression(C=1e-4)
    epochs, predictions = study.epochs(), evaluate(study, [classifier]).predictions
    first, second = epochs["run == '1'"], epochs["run == '2'"]
    classifier.fit(first.get_data(units="uV")[:, 0], first.events[:, 2])
    found = classifier.predict_proba(second.get_data(units="uV")[:, 0])[:, 1]
    assert_allclose(found, predictions.query("file == 'recording 2'")["p_target"], atol=1e-3)


def test_a_study_of_epochs_takes_its_classes_from_their_names():
    epochs = simulated_study("motor", strength=2).epochs()
    epochs.event_id["never"] = 9
    results = evaluate(Study(epochs, paradigm="motor"), "csp")
    assert list(results.predictions.filter(like="p_")) == ["p_left", "p_right"] and results.scores["score"][0] > 0.85
    renamed = evaluate(Study(epochs, paradigm="motor", classes={"a": "left", "b": 2}), "csp")
    assert set(renamed.predictions["true"]) == {"a", "b"}


@cache
def two_people():
    """The hands' rhythms weaken on the opposite side of the head for ann, and on their own side for 07."""
    runs = {name: [simulate("motor", 1, run, strength=2) for run in (1, 2)] for name in ("ann", "07")}
    for raw in runs["07"]:
        raw.annotations.rename({"left": "right", "right": "left"})
    study = Study(runs, **study_keys("motor"))
    return study, evaluate(study, ["csp", "tangent"])


def peak(axes):
    image = axes.images[0]
    values, (left, right, bottom, top) = image.get_array(), image.get_extent()
    row, column = np.unravel_index(values.argmax(), values.shape)
    place = np.linspace(left, right, values.shape[1])[column], np.linspace(bottom, top, values.shape[0])[row]
    sites = ["C3", "Cz", "C4", "Pz"]
    return sites[np.linalg.norm(electrodes.flat_positions(sites) - place, axis=1).argmin()]


@pytest.mark.parametrize(("subject", "left_hand"), [("ann", "C4"), (7, "C3")])
def test_figures_show_the_subject_that_is_asked_for(subject, left_hand):
    figure = two_people()[1].figures(subject=subject)["csp-spatial-patterns"]
    assert isinstance(figure, Figure)
    assert peak(next(axes for axes in figure.axes if axes.get_title() == "weakest in left")) == left_hand


def test_the_scores_figure_shows_the_summary_and_each_subject():
    results = two_people()[1]
    (axes,) = results.figures()["scores"].axes
    assert [label.get_text() for label in axes.get_yticklabels()] == results.summary["method"].tolist()
    lines = [list(line.get_xdata()) for line in axes.lines]
    for row, dots in zip(results.summary.itertuples(), axes.collections, strict=True):
        own = results.scores.query("method == @row.method")["score"]
        assert row.score == pytest.approx(own.mean()) and row.ci_low < row.score <= row.ci_high and row.p_value < 0.01
        assert [row.ci_low, row.ci_high] in lines and [row.score] * 2 in lines
        assert dots.get_offsets()[:, 0].tolist() == own.tolist()


def test_figures_are_those_of_the_report_with_or_without_a_folder(tmp_path):
    study = simulated_study("ssvep", n_trials=16)
    evaluate(study, "etrca", out=tmp_path)
    names = json.loads((tmp_path / "run.json").read_text())["figures"]
    figures = evaluate(study, "etrca").figures()
    assert {f"figures/{name}.svg" for name in figures} == set(names) and "window-length" in figures
    for name, figure in figures.items():
        assert figure.svg() == (tmp_path / f"figures/{name}.svg").read_text(encoding="utf-8"), name


def test_figures_refuse_an_unknown_subject_and_a_changed_recording():
    runs = [simulate("motor", 1, run) for run in (1, 2)]
    results = evaluate(Study(runs, **study_keys("motor")), "csp")
    with pytest.raises(InputError, match=r"subject=3 has no score\. Choose from 1\."):
        results.figures(3)
    runs[1].apply_function(lambda values: 2 * values)
    with pytest.raises(InputError, match="recording 2: has changed"):
        results.figures()


def test_results_are_shown_as_tables_and_can_be_pickled():
    results = evaluate(two_people()[0], {"<b>": "csp", "tangent": "tangent"})
    row = results.summary.set_index("method").loc["<b>"]
    assert re.search(rf"<b> +{row.score:.3f} +{row.ci_low:.3f} +{row.ci_high:.3f}", repr(results))
    page = results._repr_html_()
    assert "<b>" not in page and f"<td>{row.ci_low:.3f}</td>" in page and "<th>difference</th>" in page
    stored = pickle.loads(pickle.dumps(results))
    pd.testing.assert_frame_equal(stored.summary, results.summary)
    with pytest.raises(InputError, match="stored without their study"):
        stored.figures()


MOTOR = {"paradigm": "motor", "classes": {"left": "left", "right": "right"}}


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"paradigm": "motor"}, 'Pass them as in classes={"left": "T1", ...}.'),
        ({"classes": MOTOR["classes"]}, 'the argument "paradigm" is missing'),
        (MOTOR | {"paradigm": "ssvep"}, 'Pass them as in frequencies={"left": 12, ...}.'),
        (MOTOR | {"frequencies": {"left": 9}}, "the argument frequencies belongs to ssvep"),
        (MOTOR | {"windw": [0, 1]}, 'there is no argument "windw". Did you mean "window"?'),
        (MOTOR | {"sfreq": 100}, "Move it into the dict read={...}."),
        (MOTOR | {"read": {"split": "run"}}, "Pass it as an argument of its own."),
        (MOTOR | {"reject": True}, "reject=True is not allowed. Give a number (line in Hz, reject in µV), or False."),
        (MOTOR | {"window": [1, 0]}, "window=[1, 0] must end after it starts"),
        (MOTOR | {"options": {"csp": {"pears": 1}}}, 'options["csp"] has no option "pears"'),
        (MOTOR | {"read": {"channel_names": ["a"]}}, 'but read["channel_names"] has 1'),
        (MOTOR | {"classes": {"a": "left", "b": "up"}}, "It has left (2) and right (2)."),
    ],
)
@pytest.mark.parametrize("call", [evaluate, nasion.train])
def test_errors_speak_of_arguments(call, keys, says):
    with pytest.raises(InputError) as refusal:
        call(Study(simulate("motor", n_trials=4), **keys), "csp")
    assert says in str(refusal.value)
    assert not re.search(r"(?<!\w)\[[a-z.]+\]|\w = |a line|`nasion ", str(refusal.value))


def test_predict_speaks_of_its_arguments():
    decoder = nasion.train(simulated_study("motor", n_trials=4), "csp")
    with pytest.raises(InputError, match="with the argument events, or slide a window with the argument every"):
        decoder.predict(simulate("motor", n_trials=4).set_annotations(None))


def test_select_speaks_of_its_arguments(tmp_path):
    (tmp_path / "a.csv").write_text("C3,C4\n" + "1,2\n2,1\n" * 50)
    decoder = nasion.train(Study(paradigm="ssvep", frequencies={"a": 9, "b": 12}, channels=["C3"], selection={}))
    with pytest.raises(InputError, match=r"Set the argument sfreq\."):
        decoder.select(tmp_path / "a.csv", unit="uV")


def test_read_speaks_of_its_arguments_and_a_study_file_of_its_tables(tmp_path):
    np.savetxt(
        tmp_path / "a.csv", np.random.default_rng(0).normal(size=(99, 2)), delimiter=",", header="C3,C4", comments=""
    )
    with pytest.raises(InputError, match=r"Set the argument sfreq\."):
        nasion.read(tmp_path / "a.csv")
    (tmp_path / "study.toml").write_text('paradigm = "motor"\nfiles = "a.csv"\n[classes]\na = 1\nb = 2')
    with pytest.raises(InputError, match=r"Set sfreq under \[read\]"):
        evaluate(tmp_path / "study.toml")
