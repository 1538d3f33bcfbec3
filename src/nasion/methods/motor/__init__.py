"""The motor imagery methods."""

from nasion.methods.table import Entry

METHODS: dict[str, Entry] = {
    "auto": Entry(
        "motor.auto:AutoMotor",
        "a linear classifier in the Riemannian tangent spaces of a filter bank",
        "after Barachant et al. 2012, IEEE Transactions on Biomedical Engineering",
    ),
    "rdn": Entry(
        "motor.rdn:RDN",
        "a residual dense network on each channel's spectrogram",
        "Deny and Choi, Residual Dense Network for motor imagery decoding",
    ),
    "csp": Entry(
        "motor.csp:CSP",
        "common spatial patterns with linear discriminant analysis",
        "Koles et al. 1990, Brain Topography",
    ),
    "fbcsp": Entry(
        "motor.fbcsp:FBCSP",
        "filter-bank common spatial patterns with a naive Bayes classifier",
        "Ang et al. 2012, Frontiers in Neuroscience",
    ),
    "tangent": Entry(
        "motor.tangent:Tangent",
        "a linear classifier in the Riemannian tangent space of covariance matrices",
        "Barachant et al. 2012, IEEE Transactions on Biomedical Engineering",
    ),
    "shallowconvnet": Entry(
        "networks.shallowconvnet:ShallowConvNet",
        "ShallowConvNet, a network that learns band powers",
        "Schirrmeister et al. 2017, Human Brain Mapping",
    ),
    "eegnet": Entry(
        "networks.eegnet:EEGNet",
        "EEGNet, a compact convolutional network",
        "Lawhern et al. 2018, Journal of Neural Engineering",
        options={"kernel": 0.25, "shift": 0.5, "dropout": 0.5, "batch_size": 16, "learning_rate": 1e-2},
        needs={"band": (4.0, 38.0), "highpass_order": 8, "sfreq": 96.0},  # all that the band needs
    ),
}
