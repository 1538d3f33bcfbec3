import numpy as np
import pytest

from nasion.methods import CCA, FBCCA
from nasion.methods.learning import learner
from tests.methods.ssvep.planted import HERTZ, accuracy, flicker

both = pytest.mark.parametrize("kind", [CCA, FBCCA])


@both
def test_learning_finds_where_the_response_is(kind):
    settings = {"locked": False, "gain": 0.45, "channels": 12}
    method = kind(sfreq=256, frequencies=HERTZ).fit(*flicker(**settings))
    assert accuracy(learner(method), **settings) > accuracy(method, **settings) + 0.05


@both
def test_learning_makes_no_flicker_out_of_noise(kind):
    hertz = [*HERTZ, None]
    method = kind(sfreq=256, frequencies=hertz).fit(*flicker(hertz, gain=0.7))
    going, noise = learner(method), flicker(gain=0, trials=30, seed=1)[0]
    assert accuracy(going, hertz=hertz, gain=0.7, trials=10) > 0.8
    noise[0] = 0
    assert np.mean(going.predict(noise) == 3) >= np.mean(method.predict(noise) == 3) - 0.02
