"""The recommended detector."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeInt

from nasion.methods.base import State, Training, estimator, nest, unnest
from nasion.methods.calibration import HeldOut
from nasion.methods.erp import EEGNET_OPTIONS
from nasion.methods.erp.detector import Detector, fit_standard, standardised
from nasion.methods.erp.toeplitz import ToeplitzLDA
from nasion.methods.erp.xdawn import Xdawn
from nasion.stages.needs import Needs

if TYPE_CHECKING:
    from nasion.methods.networks.network import Network

_NETWORK_SHARE = 1 / 3
_FEWEST_WINDOWS = 100  # of the rarest class; with fewer, too few can be held out to tell how good a network is
# A network must find the response by itself, where the linear models are handed its average. That takes many targets,
# and the more the weaker the response: their number times its squared d' is the energy of that average.
_MANY_WINDOWS, _ENOUGH_ENERGY = 200, 500
_NO_ROOM = 3.0  # the d' of an AUC of 0.98, above which there is nothing left to gain


@estimator
class AutoERP(Detector):
    """``Xdawn`` and a denoised ``ToeplitzLDA``, weighed on held-out windows, and joined by an ``EEGNet``.

    The network takes nearly all the time and has a third of the say. It is trained only where it can pay: with many
    targets, whose response is neither faint nor already plain to the others.

    Parameters
    ----------
    epochs : the network's passes over the training windows. None: its usual number, where it can pay.
        A number trains it wherever every class has 100 windows, and 0 leaves it out.
    """

    epochs: NonNegativeInt | None = None

    NEEDS = Needs(band=(1.0, 40.0), sfreq=128.0, highpass_order=2)

    def _fit(self, fold: Training) -> State:
        state, held = self._blend(fold, [])
        n_rarest = np.bincount(fold.y).min()
        if self.epochs == 0 or n_rarest < _FEWEST_WINDOWS or not (self.epochs or _network_can_pay(held, n_rarest)):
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
        for name, member in self._members().items():
            own, scores = member._learn(features, y)
            own |= fit_standard(scores)
            model |= nest(name, own)
            parts.append(standardised(own, scores))
        return model, np.sum(parts, axis=0)

    def _score(self, model: State, features: np.ndarray) -> np.ndarray:
        return self._score_parts(model, features).sum(axis=-1)

    def _score_parts(self, model: State, features: np.ndarray) -> np.ndarray:
        parts = [(member, unnest(name, model)) for name, member in self._members().items()]
        return np.dstack([standardised(own, member._score(own, features)) for member, own in parts])

    def _weighed(self, model: State, shares: np.ndarray) -> State:
        names = [f"{name}.spread" for name in self._members()]
        spreads = {name: model[name] / share for name, share in zip(names, shares, strict=True)}
        return model | spreads | {"centre": np.zeros(len(self.classes_)), "spread": np.ones(1)}

    def _members(self) -> dict[str, Detector]:
        return {"xdawn": self._member(Xdawn), "toeplitz": self._member(ToeplitzLDA, denoise=True)}


def _network_can_pay(held: HeldOut, n_rarest: int) -> bool:
    rarest = np.bincount(held.y).argmin()
    scores = held.scores[:, rarest] - held.scores.mean(axis=1)
    own, others = scores[held.y == rarest], scores[held.y != rarest]
    if n_rarest < _MANY_WINDOWS or not (held.unseen and len(own) and own.var()):
        return False
    d_prime = (own.mean() - others.mean()) / np.sqrt((own.var() + others.var()) / 2)
    return bool(np.sqrt(_ENOUGH_ENERGY / n_rarest) <= d_prime < _NO_ROOM)
