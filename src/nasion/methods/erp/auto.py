"""The recommended detector."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeInt

from nasion.methods.base import State, Training, estimator, nest, unnest
from nasion.methods.erp import EEGNET_OPTIONS
from nasion.methods.erp.detector import Detector, fit_standard, standardised
from nasion.methods.erp.toeplitz import ToeplitzLDA
from nasion.methods.erp.xdawn import Xdawn
from nasion.stages.needs import Needs

if TYPE_CHECKING:
    from nasion.methods.networks.network import Network

_MEMBERS = {"xdawn": Xdawn(), "toeplitz": ToeplitzLDA(denoise=True)}  # only ever asked to learn and score
_NETWORK_SHARE = 1 / 3
_NETWORK_WINDOWS = 100  # of the rarest class; with fewer, too few can be held out to tell how good the network is


@estimator
class AutoERP(Detector):
    """The sum of the standardised scores of ``Xdawn`` and a denoised ``ToeplitzLDA``, joined by an ``EEGNet``.

    The network is trained only where every class has 100 windows, and has a third of the say.

    Parameters
    ----------
    epochs : the network's passes over the training windows. None: its usual number. 0 leaves it out.
    """

    epochs: NonNegativeInt | None = None

    NEEDS = Needs(band=(1.0, 40.0), sfreq=128.0, highpass_order=2)

    def _fit(self, fold: Training) -> State:
        state = super()._fit(fold)
        if self.epochs == 0 or np.bincount(fold.y).min() < _NETWORK_WINDOWS:
            return state
        return state | nest("network", self._eegnet()._fit(fold))

    def _adapt(self, fold: Training) -> State:
        network = self.fitted_network()
        return super()._adapt(fold) | (nest("network", network._adapt(fold)) if network else {})

    def _logits(self, X: np.ndarray) -> np.ndarray:
        logits, network = super()._logits(X), self.fitted_network()
        return logits + _NETWORK_SHARE * (network._logits(X) - logits) if network else logits

    def fitted_network(self) -> "Network | None":
        return self._cached("network", lambda: self._eegnet(own) if (own := unnest("network", self.state_)) else None)

    def check_state(self) -> None:
        super().check_state()
        if network := self.fitted_network():
            network.check_state()

    def _eegnet(self, state: State | None = None) -> "Network":
        from nasion.methods.networks.eegnet import EEGNet

        return self._member(EEGNet, state, epochs=self.epochs, clip=self.clip, **EEGNET_OPTIONS)

    def _learn(self, features: np.ndarray, y: np.ndarray) -> tuple[State, np.ndarray]:
        model, parts = State(), []
        for name, member in _MEMBERS.items():
            own, scores = member._learn(features, y)
            own |= fit_standard(scores)
            model |= nest(name, own)
            parts.append(standardised(own, scores))
        return model, np.sum(parts, axis=0)

    def _score(self, model: State, features: np.ndarray) -> np.ndarray:
        parts = ((member, unnest(name, model)) for name, member in _MEMBERS.items())
        return np.sum([standardised(own, member._score(own, features)) for member, own in parts], axis=0)
