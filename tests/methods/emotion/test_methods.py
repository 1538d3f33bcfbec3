import subprocess
import sys
from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import nasion
from nasion.methods import ACTNN, AutoEmotion, DELinear
from nasion.simulate.head import coloured
from tests.support import cut, evaluate, simulated_study

CHANNELS = ["F3", "F4", "T7", "T8", "P3", "P4"]
LINEAR = pytest.mark.parametrize("kind", [AutoEmotion, DELinear])


def scores(study, methods):
    return evaluate(study, methods).scores.groupby("method")["score"].mean()


def fingerprinted(split, n_subjects, n_clips=12, **keys):
    """Clips of 20 s that each have their own level of each rhythm in each channel, whatever their class."""
    rng, recordings = np.random.default_rng(0), {}
    for subject in range(n_subjects):
        clips = [
            [
                sum(rng.lognormal(0, 0.3) * coloured(rng, 2560, 128, band) for band in ((4, 14), (14, 31), (31, 48)))
                for _ in CHANNELS
            ]
            for _ in range(n_clips)
        ]
        raw = mne.io.RawArray(1e-5 * np.hstack(clips), mne.create_info(CHANNELS, 128, "eeg"), verbose="error")
        names = ["sad", "happy"] * (n_clips // 2)
        recordings[subject] = [raw.set_annotations(mne.Annotations(20.0 * np.arange(n_clips), 20.0, names))]
    return nasion.Study(recordings, paradigm="emotion", split=split, classes={"sad": "sad", "happy": "happy"}, **keys)


@pytest.mark.parametrize(("name", "n_subjects"), [("auto", 4), ("de-linear", 4), ("actnn", 1)])
def test_shuffling_finds_emotion_in_clips_that_hold_none(name, n_subjects):
    options = {"actnn": {"epochs": 12, "noise": 0.0}}
    leaky, honest = (
        scores(fingerprinted(split, n_subjects, options=options), [name]) for split in ("shuffled", "trial")
    )
    assert leaky[name] > 0.85
    assert honest[name] < 0.65


def test_one_clip_of_each_class_is_refused_with_what_can_be_run():
    with pytest.raises(nasion.InputError, match=r'(?s)holds out whole clips.*"subject".*"block"'):
        evaluate(fingerprinted(None, 1, n_clips=2))


@LINEAR
def test_probabilities_do_not_trust_a_fingerprint(kind):
    windows = cut(fingerprinted("trial", 1, n_clips=40), "auto")
    train = windows.trials < 20
    method = kind(sfreq=128).fit(windows.X[train], windows.y[train], windows.trials[train])
    assert method.predict_proba(windows.X[~train]).max(axis=1).mean() < 0.65


@cache
def people(strength=1.0):
    return cut(simulated_study("emotion", n_subjects=3, n_runs=2, strength=strength, sfreq=128), "auto")


@LINEAR
def test_probabilities_are_as_sure_as_they_are_right(kind):
    windows = people()
    train = windows.sources < 4
    method = kind(sfreq=128).fit(windows.X[train], windows.y[train], windows.sources[train] // 2)
    right = method.score(windows.X[~train], windows.y[~train])
    assert right > 0.75
    assert method.predict_proba(windows.X[~train]).max(axis=1).mean() == pytest.approx(right, abs=0.15)


@LINEAR
def test_adapting_beats_both_the_others_model_and_a_few_own_windows(kind):
    windows = people()
    X, y, others = windows.X.copy(), windows.y, windows.sources < 4
    X[~others] *= np.random.default_rng(0).lognormal(0, 0.5, (X.shape[1], 1))  # another cap
    own = np.concatenate([np.flatnonzero((windows.sources == 4) & (y == name))[:2] for name in np.unique(y)])
    theirs, test = kind(sfreq=128).fit(X[others], y[others], windows.trials[others]), windows.sources == 5
    rivals = [method.score(X[test], y[test]) for method in (theirs, clone(theirs).fit(X[own], y[own]))]
    assert theirs.adapt(X[own], y[own]).score(X[test], y[test]) > max(rivals) + 0.05


@LINEAR
def test_smoothing_steadies_a_weak_lasting_state(kind):
    name = "auto" if kind is AutoEmotion else "de-linear"
    clips = {"strength": 0.5, "sfreq": 128, "lasts": 60.0, "every": 62.0, "channels": CHANNELS}
    plain, smooth = (
        scores(simulated_study("emotion", 2, keys={"options": {name: {"smoothing": seconds}}}, **clips), [name])[name]
        for seconds in (0, 6)
    )
    assert smooth > plain + 0.02


def test_auto_sees_how_channels_move_together_where_entropy_cannot():
    rng, y = np.random.default_rng(0), np.arange(120) % 2
    X = rng.standard_normal((120, 4, 256))
    X[:, 1] += np.where(y, 0.5, -0.5)[:, None] * X[:, 0]
    assert AutoEmotion().fit(X[:60], y[:60]).score(X[60:], y[60:]) > 0.95
    assert DELinear().fit(X[:60], y[:60]).score(X[60:], y[60:]) < 0.7


@LINEAR
@pytest.mark.parametrize(
    ("n_channels", "sfreq", "seconds", "counts"),
    [(1, 125, 2, (9, 9)), (70, 1000, 0.25, (9, 9, 9)), (3, 64, 10, (6, 1)), (2, 250, 0.04, (1, 1))],
)
def test_any_shape_of_data_will_do(kind, n_channels, sfreq, seconds, counts):
    y = np.repeat(np.arange(len(counts)), counts)
    X = np.random.default_rng(0).standard_normal((len(y), n_channels, round(sfreq * seconds))) * 3.0 ** y[:, None, None]
    method = kind(sfreq=sfreq).fit(X + 500, y)
    assert method.score(X + 500, y) == 1
    assert np.isfinite(method.predict_proba(0 * X)).all()


@pytest.mark.parametrize(
    "method", [AutoEmotion(), DELinear(), ACTNN(epochs=30)], ids=lambda method: type(method).__name__
)
def test_supplied_features_are_taken_as_they_are(method):
    method = clone(method).set_params(supplied=True, sfreq=5, channels=CHANNELS)
    features, y = np.random.default_rng(0).normal(20, 1, (120, 6, 2, 5)), np.arange(120) % 2
    features[y == 1, 2:4, :, 4] += 3
    X = features.reshape(120, 6, 10)
    assert method.fit(X[:60], y[:60]).score(X[60:], y[60:]) > 0.9
    assert method.scale_ == 1
    with pytest.raises(nasion.InputError, match="5 bands to a time step"):
        method.fit(X[..., :7], y)


def test_the_linear_methods_and_their_pictures_never_load_torch():
    code = (
        "import sys, numpy as np; from nasion.methods import AutoEmotion; from nasion.explain import emotion, specs;"
        "X, y = np.random.rand(8, 2, 128), np.arange(8) % 2;"
        "emotion.explain(specs.TrainingSet(X, y, y, 128, ['a', 'b'], 0), AutoEmotion().fit(X, y));"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_scores_on_the_games(data):
    found = scores(data / "emotion-games/study.toml", "all")
    assert_allclose(found[["auto", "de-linear"]], [0.933, 0.871], atol=0.01)
    assert found["actnn"] > 0.8


def test_scores_across_people_doing_arithmetic(data):
    windows = cut(nasion.Study.load(data / "attention-arithmetic/all-channels.toml"), "auto")
    subjects, found = windows.sources // 2, []
    for method in (AutoEmotion(sfreq=125), DELinear(sfreq=125)):
        for part in range(3):
            train = subjects % 3 != part
            method.fit(windows.X[train], windows.y[train], subjects[train])
            found.append(method.score(windows.X[~train], windows.y[~train]))
    assert_allclose(np.reshape(found, (2, 3)).mean(axis=1), [0.72, 0.64], atol=0.01)
