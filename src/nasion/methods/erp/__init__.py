"""The erp methods."""

from nasion.methods.table import Entry

OPTIONS = {"prior": "training"}  # of every method: targets are rare, and their probabilities should say so
EEGNET_OPTIONS = {"calibrate": True, "learning_rate": 0.01, "dropout": 0.5, "pool": 0.125, "imbalance": 5}
_GENTLE = {"highpass_order": 2}  # a causal high-pass of higher order distorts the P300

METHODS: dict[str, Entry] = {
    "auto": Entry(
        "erp.auto:AutoERP",
        "an ensemble of xDAWN covariances in tangent space, block-Toeplitz LDA and, where it can pay, EEGNet",
        "Rivet et al. 2009, IEEE Transactions on Biomedical Engineering; "
        "Sosulski and Tangermann 2022 and Lawhern et al. 2018, Journal of Neural Engineering",
    ),
    "plnet": Entry(
        "erp.plnet:PLNet",
        "PLNet, a network with a spatial filter for each period",
        "Zang et al. 2021, Journal of Neural Engineering",
    ),
    "hdca": Entry(
        "erp.hdca:HDCA",
        "hierarchical discriminant component analysis",
        "Gerson et al. 2006, IEEE Transactions on Neural Systems and Rehabilitation Engineering",
    ),
    "swfp": Entry(
        "erp.swfp:SWFP", "a spatially weighted Fisher discriminant with principal components", "Alpert et al. 2014"
    ),
    "xdawn": Entry(
        "erp.xdawn:Xdawn",
        "xDAWN covariances in tangent space",
        "Rivet et al. 2009, IEEE Transactions on Biomedical Engineering",
    ),
    "toeplitz-lda": Entry(
        "erp.toeplitz:ToeplitzLDA",
        "linear discriminant analysis with a block-Toeplitz covariance",
        "Sosulski and Tangermann 2022, Journal of Neural Engineering",
    ),
    "eegnet": Entry(
        "networks.eegnet:EEGNet",
        "EEGNet, a compact convolutional network",
        "Lawhern et al. 2018, Journal of Neural Engineering",
        EEGNET_OPTIONS,
        _GENTLE,
    ),
    "deepconvnet": Entry(
        "networks.deepconvnet:DeepConvNet",
        "DeepConvNet, a convolutional network of four blocks",
        "Schirrmeister et al. 2017, Human Brain Mapping",
        {"imbalance": 5},
        _GENTLE,
    ),
}
