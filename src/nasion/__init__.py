"""From EEG recordings to a live brain-computer interface decoder, with a score you can believe.

docs/python.md lists the public names. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nasion.errors import InputError, NasionWarning
from nasion.version import __version__

if TYPE_CHECKING:
    from nasion import live
    from nasion.api import evaluate, load, read, train
    from nasion.decoder.decoder import Decoder
    from nasion.decoder.selector import Selector
    from nasion.decoder.stream import Decision, Stream
    from nasion.evaluation.results import Results
    from nasion.selection.loop import Selection
    from nasion.study.study import Study

__all__ = [
    "Decision",
    "Decoder",
    "InputError",
    "NasionWarning",
    "Results",
    "Selection",
    "Selector",
    "Stream",
    "Study",
    "__version__",
    "evaluate",
    "live",
    "load",
    "read",
    "train",
]

# Imported on first use, so that `nasion --help` loads no scientific library.
_HOMES = {
    "Decision": "decoder.stream",
    "Selection": "selection.loop",
    "Selector": "decoder.selector",
    "Stream": "decoder.stream",
    "Decoder": "decoder.decoder",
    "Results": "evaluation.results",
    "Study": "study.study",
}


def __getattr__(name: str) -> Any:
    if name in ("live", "methods"):
        return import_module(f"nasion.{name}")
    if name in __all__:
        return getattr(import_module(f"nasion.{_HOMES.get(name, 'api')}"), name)
    raise AttributeError(f"module 'nasion' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
