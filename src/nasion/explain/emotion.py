"""Emotion: entropy by class and its analysis of variance, ACTNN's masks, and the pattern that a decoder follows."""

import numpy as np
import pandas as pd
from scipy import stats

from nasion.dsp.rows import thinned, thinned_by_class
from nasion.explain.patterns import evidence, patterns
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.methods.base import Method
from nasion.methods.emotion.entropy import BANDS, entropy_by_second, fit_standard, standardised, supplied_entropy

_WINDOWS = 300
_PANELS = 6
_SUPPLIED_SFREQ = 5.0  # no signal is this slow, and supplied features are no faster


def describe(train: TrainingSet) -> list[FigureSpec]:
    rows = _some_of_each(train)
    entropy, y = _entropy(train, train.X[rows]), train.y[rows]
    classes = np.unique(y)
    means = np.stack([entropy[y == name].mean(axis=0) for name in classes])
    means -= means.mean(axis=0)
    band = _strongest_band(means * fit_standard(entropy)["gain"])
    shown = _largest(means)
    panels = [str(name) for name in classes[shown]]
    title, by_band = "Differential entropy by class", means[shown].mean(axis=1)
    caption = (
        "Each class against the mean of all, averaged over the channels. "
        "A difference of 0.1 nats is about 10% in amplitude."
    )
    bars = FigureSpec("entropy-by-class", "bars", title, caption, by_band, panels, list(BANDS), "nats")
    title, maps = f"Entropy in the {list(BANDS)[band]} band by class", means[shown, :, band]
    caption = (
        "Each class against the mean of all, in the band where the classes differ most. "
        "Beta and gamma at the forehead, temples or neck can come from the muscles there."
    )
    return [bars, FigureSpec("entropy-on-the-scalp", "scalp", title, caption, maps, panels, train.channels, "nats")]


def explain(train: TrainingSet, method: Method) -> list[FigureSpec]:
    rows = _some_of_each(train)
    X = train.X[rows]
    masks = method.attention_masks(X) if hasattr(method, "attention_masks") else {}
    specs = [_spatial_mask(masks["spatial"], train.y[rows], train.channels)] if "spatial" in masks else []
    if "spectral" in masks and getattr(method, "input", "") == "entropy":
        specs.append(_spectral_mask(masks["spectral"]))
    on_scalp, by_band = _patterns(train, method, X)
    return [*specs, on_scalp] if specs else [on_scalp, by_band]


def clip_entropy(train: TrainingSet) -> pd.DataFrame:
    """A row for each clip: its ``class``, its ``clip`` and each band's entropy, averaged over windows and channels."""
    if not len(train.X):
        return pd.DataFrame({"class": train.y, "clip": train.trials, **{band: np.zeros(0) for band in BANDS}})
    windows = pd.DataFrame(_entropy(train, train.X).mean(axis=1), columns=list(BANDS))
    windows = windows.assign(**{"class": train.y, "clip": train.trials})
    return windows.groupby(["class", "clip"], sort=False, as_index=False).mean()


def anova(clips: pd.DataFrame) -> pd.DataFrame:
    """Whether each band's entropy differs by class, given ``clip_entropy``'s rows with their ``subject``.

    A subject with two clips of every class gets a one-way analysis over its ``n`` clips. If any has fewer, the
    subject "all" is a repeated-measures analysis over the ``n`` subjects who have every class.
    """
    rows: list[tuple[object, str, float, float, int]] = []
    if len(clips):
        bands, too_few = list(BANDS), False
        for subject, own in clips.groupby("subject", sort=False):
            counts = own["class"].value_counts()
            if len(counts) < 2 or counts.min() < 2:
                too_few = True
                continue
            values, fitted = own[bands].to_numpy(), own.groupby("class")[bands].transform("mean").to_numpy()
            degrees = len(counts) - 1, len(own) - len(counts)
            rows += _f_tests(subject, fitted - values.mean(axis=0), values - fitted, degrees, len(own))
        if too_few:
            rows += _across_subjects(clips)
    return pd.DataFrame(rows, columns=["subject", "band", "F", "p_value", "n"])


def _across_subjects(clips: pd.DataFrame) -> list[tuple[object, str, float, float, int]]:
    n_classes = clips["class"].nunique()
    complete = clips[clips.groupby("subject")["class"].transform("nunique") == n_classes]
    n_subjects = complete["subject"].nunique()
    if min(n_subjects, n_classes) < 2:
        return []
    values = complete.groupby(["subject", "class"])[list(BANDS)].mean().to_numpy().reshape(n_subjects, n_classes, -1)
    values = values - values.mean(axis=1, keepdims=True)
    effects = np.broadcast_to(values.mean(axis=0), values.shape)
    degrees = n_classes - 1, (n_classes - 1) * (n_subjects - 1)
    return _f_tests("all", np.vstack(list(effects)), np.vstack(list(values - effects)), degrees, n_subjects)


def _f_tests(
    subject: object, effects: np.ndarray, residuals: np.ndarray, degrees: tuple[int, int], n: int
) -> list[tuple[object, str, float, float, int]]:
    """A row for each band that varies at all; one above the Nyquist frequency does not."""
    between, within = np.sum(effects**2, axis=0) / degrees[0], np.sum(residuals**2, axis=0) / degrees[1]
    ratios = {
        band: float(top / below) for band, top, below in zip(BANDS, between, within, strict=True) if below > 1e-20
    }
    return [(subject, band, ratio, float(stats.f.sf(ratio, *degrees)), n) for band, ratio in ratios.items()]


def _entropy(train: TrainingSet, X: np.ndarray) -> np.ndarray:
    """Each window's entropy (n_windows, n_channels, n_bands), of microvolts."""
    if train.sfreq <= _SUPPLIED_SFREQ:
        return supplied_entropy(X).mean(axis=1)
    before = max(round(-train.tmin * train.sfreq), 0)  # context, which may precede the clip
    X = X[..., before:] if X.shape[-1] - before >= train.sfreq / 4 else X
    scale = float(np.median(X[thinned(len(X), 32)].std(axis=-1).max(axis=1))) or 1.0
    return entropy_by_second(X / scale, train.sfreq).mean(axis=1) + np.log(scale)


def _some_of_each(train: TrainingSet) -> np.ndarray:
    return thinned_by_class(train.y, max(_WINDOWS // len(np.unique(train.y)), 1))


def _strongest_band(maps: np.ndarray) -> int:
    """Of (n_classes, n_channels, n_bands). The fourth power lets a few strong channels outweigh many faint ones."""
    return int(np.sum(maps**4, axis=(0, 1)).argmax())


def _largest(maps: np.ndarray) -> np.ndarray:
    """The classes that get a panel, in their own order."""
    return np.sort(np.argsort(-np.sum(maps.reshape(len(maps), -1) ** 2, axis=1))[:_PANELS])


def _patterns(train: TrainingSet, method: Method, X: np.ndarray) -> tuple[FigureSpec, FigureSpec]:
    entropy = _entropy(train, X)
    scores = standardised(fit_standard(entropy), entropy)
    maps = patterns(scores - scores.mean(axis=0), evidence(method, X))
    shown = _largest(maps) if len(maps) > 2 else np.array([1])  # of two classes, each mirrors the other
    maps, panels = maps[shown], [str(name) for name in method.classes_[shown]]
    band = _strongest_band(maps)
    title, unit = f"What the decoder follows in the {list(BANDS)[band]} band", "correlation"
    caption = (
        "How each channel's entropy goes with the decoder's evidence for the class, in the band where it does so most. "
        "This is a pattern, not the weights: it shows where the signal is."
    )
    on_scalp = FigureSpec("entropy-pattern", "scalp", title, caption, maps[..., band], panels, train.channels, unit)
    title = "What the decoder follows in each band"
    caption = "How each band's entropy goes with the decoder's evidence for the class, at its strongest channel."
    strongest = np.take_along_axis(maps, np.abs(maps).argmax(axis=1, keepdims=True), axis=1)[:, 0]
    return on_scalp, FigureSpec("band-pattern", "bars", title, caption, strongest, panels, list(BANDS), unit)


def _spatial_mask(mask: np.ndarray, y: np.ndarray, channels: list[str]) -> FigureSpec:
    placed, classes = np.isfinite(mask[0]), np.unique(y)[:_PANELS]
    maps = np.stack([mask[y == name][:, placed].mean(axis=0) for name in classes])
    panels, rows = classes.astype(str).tolist(), np.array(channels)[placed].tolist()
    caption = (
        "How much of each electrode the network lets through, averaged over each class's windows. "
        "Every electrode starts at 0.5: training opened those above that, and closed those below."
    )
    return FigureSpec("spatial-mask", "scalp", "ACTNN's spatial attention", caption, maps, panels, rows, "weight")


def _spectral_mask(mask: np.ndarray) -> FigureSpec:
    title, means = "ACTNN's spectral attention", mask.mean(axis=0, keepdims=True)
    caption = "How much of each band the network lets through, averaged over the windows. Every band starts at 0.5."
    return FigureSpec("spectral-mask", "bars", title, caption, means, ["all classes"], list(BANDS), "weight")
