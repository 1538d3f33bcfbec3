"""Linear discriminant analysis with a block-Toeplitz covariance (Sosulski and Tangermann 2022)."""

import numpy as np
from scipy import fft, linalg

from nasion.dsp.covariance import whitener
from nasion.dsp.rows import class_means
from nasion.methods.base import Share, State, estimator
from nasion.methods.erp.detector import BATCH, Detector

_LEAST_SHRINKAGE = 1e-4  # windows are centred and channels may repeat, so the covariance alone is singular
_LEAST_KEPT = 0.2  # of a component that is no stronger than noise: it may still hold a weak response


@estimator
class ToeplitzLDA(Detector):
    """Takes the background EEG to be stationary, so that covariance depends only on the lag between two samples.

    Parameters
    ----------
    shrinkage : of the covariance towards the identity. None: Ledoit and Wolf's estimate.
    denoise : also shrink the class averages, towards the few sources that stand out from their noise.
    """

    shrinkage: Share | None = None
    denoise: bool = False

    def _learn(self, features: np.ndarray, y: np.ndarray) -> tuple[State, np.ndarray]:
        means = class_means(features, y)
        lags, fourth_moment = lag_covariances(features, y, means)
        # Thinning a common class must not raise the shrinkage: each lag still averages over all of a window's steps.
        before_thinning = max(len(y), round(np.bincount(y).min() / self.shares_.min()))
        lags = shrunk_lags(lags, fourth_moment, before_thinning, self.shrinkage)
        contrasts = means - means.mean(axis=0)
        if self.denoise:
            contrasts = denoised(contrasts, lags, np.bincount(y))
        model = {"weights": solve_block_toeplitz(lags, contrasts.T).T}
        model["offset"] = -np.sum(model["weights"] * (means - contrasts / 2), axis=(1, 2))
        return model, self._score(model, features)

    def _score(self, model: State, features: np.ndarray) -> np.ndarray:
        return np.tensordot(features, model["weights"], axes=((1, 2), (1, 2))) + model["offset"]


def lag_covariances(features: np.ndarray, y: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, float]:
    """Covariances (n_steps, n_channels, n_channels) of x(t + lag) with x(t), and the mean of |x|^4 over windows.

    x is a window less its class's mean. Dividing every lag's sum by ``n_steps`` is the paper's linear taper.
    """
    n_windows, n_channels, n_steps = features.shape
    cross, fourth_moment = np.zeros((n_steps + 1, n_channels, n_channels), dtype=complex), 0.0
    for first in range(0, n_windows, BATCH):
        residuals = features[first : first + BATCH] - means.astype(np.float32)[y[first : first + BATCH]]
        fourth_moment += float(np.sum(np.sum(residuals**2, axis=(1, 2), dtype=np.float64) ** 2))
        spectra = np.ascontiguousarray(fft.rfft(residuals, 2 * n_steps).transpose(2, 0, 1))
        cross += spectra.mT @ spectra.conj()
    return fft.irfft(cross, axis=0)[:n_steps] / (n_windows * n_steps), fourth_moment / n_windows


def shrunk_lags(lags: np.ndarray, fourth_moment: float, n_windows: float, amount: float | None = None) -> np.ndarray:
    """``lag_covariances`` drawn towards the identity, by default by Ledoit and Wolf's amount."""
    amount = max(_ledoit_wolf(lags, fourth_moment, n_windows) if amount is None else amount, _LEAST_SHRINKAGE)
    shrunk = lags * (1 - amount)
    shrunk[0] += amount * max(lags[0].diagonal().mean(), 1e-6) * np.eye(lags.shape[1])
    return shrunk


def _ledoit_wolf(lags: np.ndarray, fourth_moment: float, n_windows: float) -> float:
    """The shrinkage that the full sample covariance would get, without forming it."""
    n_steps, n_channels = lags.shape[:2]
    blocks = np.concatenate([[n_steps], 2 * np.arange(n_steps - 1, 0, -1)])
    squares = blocks @ np.sum(lags**2, axis=(1, 2))
    structure = squares - n_steps * np.trace(lags[0]) ** 2 / n_channels
    noise = max(fourth_moment - squares, 0) / n_windows
    return float(noise / (noise + structure)) if noise and structure > 0 else 1.0


def solve_block_toeplitz(lags: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve ``sum over j of lags[i - j] @ x[j] = right[i]``, where ``lags[-l]`` stands for ``lags[l].T``.

    right is (n_steps, n_channels, n_columns). Levinson's recursion never forms the whole matrix.
    """
    n_steps, size = lags.shape[:2]
    below, above = np.hstack(list(lags[::-1])), np.hstack(list(lags.mT))
    identity, zeros = np.eye(size), np.zeros((size, size))
    # The first and last block columns of the inverse of the system so far.
    first = last = np.linalg.inv(lags[0])
    solution = last @ right[0]
    for step in range(1, n_steps):
        new_row = below[:, -(step + 1) * size : -size]
        first_error, last_error = new_row @ first, above[:, size : (step + 1) * size] @ last
        first, last = np.vstack([first, zeros]), np.vstack([zeros, last])
        first, last = (
            (first - last @ first_error) @ np.linalg.inv(identity - last_error @ first_error),
            (last - first @ last_error) @ np.linalg.inv(identity - first_error @ last_error),
        )
        solution = np.vstack([solution, np.zeros_like(right[0])]) + last @ (right[step] - new_row @ solution)
    return solution.reshape(right.shape)


def denoised(contrasts: np.ndarray, lags: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Class averages less their mean (n_classes, n_channels, n_steps), with their noise components shrunk.

    Whitened in space and time, such an average is a matrix of low rank plus white noise of known variance,
    for which the shrinkage of singular values with the least squared error has a closed form.
    """
    n_classes, n_channels, n_steps = contrasts.shape
    in_space = whitener(lags[0])
    over_time = linalg.toeplitz(np.einsum("lij,ji->l", lags, in_space @ in_space) / n_channels)
    in_time = whitener(over_time)
    left, values, right = np.linalg.svd(in_space @ contrasts @ in_time, full_matrices=False)
    noise = (np.eye(n_classes) - 1 / n_classes) ** 2 @ (1 / counts)
    power = np.maximum(values**2 / noise[:, None], (np.sqrt(n_channels) + np.sqrt(n_steps)) ** 2)
    kept = np.sqrt(np.maximum((power - n_channels - n_steps) ** 2 - 4 * n_channels * n_steps, 0)) / power
    shrunk = (left * (values * np.maximum(kept, _LEAST_KEPT))[:, None]) @ right
    return lags[0] @ in_space @ shrunk @ in_time @ over_time
