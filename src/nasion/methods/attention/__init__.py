"""The attention methods."""

from nasion.methods.table import Entry

_PAPER = "Fahimi et al. 2019, Journal of Neural Engineering"

METHODS: dict[str, Entry] = {
    "auto": Entry(
        "attention.auto:AutoAttention",
        "shrinkage LDA on a fine spectrum and on the covariances and unsteadiness of five bands",
    ),
    "attention-cnn": Entry("attention.cnn:AttentionCNN", "an end-to-end convolutional network over time", _PAPER),
    "fft-svm": Entry(
        "attention.fft_svm:FFTSVM",
        "a polynomial support vector machine on FFT band energies",
        "Liu et al. 2013, Sensors",
    ),
    "bandpower-lda": Entry("attention.bandpower_lda:BandPowerLDA", "LDA on the power in five bands", _PAPER),
    "fbcsp": Entry(
        "motor.fbcsp:FBCSP",
        "filter-bank common spatial patterns with a naive Bayes Parzen window classifier",
        "Ang et al. 2012, Frontiers in Neuroscience",
    ),
    "shallowconvnet": Entry(
        "networks.shallowconvnet:ShallowConvNet",
        "ShallowConvNet",
        "Schirrmeister et al. 2017, Human Brain Mapping",
        # Motor imagery cuts at 4 Hz; here delta and the whole of theta are signal.
        needs={"band": (0.5, 40.0), "highpass_order": 4},
    ),
}
