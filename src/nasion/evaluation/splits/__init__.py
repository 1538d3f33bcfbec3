"""Which windows train and which test: ``schemes`` makes the ``folds``."""
