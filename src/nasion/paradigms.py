"""Each paradigm's defaults. Its methods are in ``nasion.methods.table``."""

from dataclasses import dataclass

from nasion.errors import InputError, suggest


@dataclass(frozen=True)
class Paradigm:
    title: str
    window: tuple[float, float] | None  # None: as long as the event lasts
    length: float | None = None  # how a window of the event's or the file's own duration is cut
    step: float | None = None
    score: str = "balanced_accuracy"
    lasting: bool = False  # its classes are states that last for minutes

    @property
    def score_title(self) -> str:
        return "AUC" if self.score == "auc" else "balanced accuracy"


PARADIGMS = {
    "ssvep": Paradigm("flicker selection (SSVEP)", (0.14, 1.14), length=1.0),
    "erp": Paradigm("target detection (P300, RSVP)", (0.0, 0.8), score="auc"),
    "motor": Paradigm("motor imagery", (0.5, 3.5), length=2.0),
    "attention": Paradigm("attention", None, length=2.0, step=1.0, lasting=True),
    "emotion": Paradigm("emotion", None, length=2.0, lasting=True),
}
_ALIASES = {"rsvp": "erp", "p300": "erp"}


def paradigm_named(word: str) -> str:
    name = _ALIASES.get(word.strip().lower(), word.strip().lower())
    if name not in PARADIGMS:
        raise InputError(f'there is no paradigm "{word}". {suggest(name, [*PARADIGMS, *_ALIASES])}')
    return name


def check_learning(paradigm: str) -> None:
    if PARADIGMS[paradigm].lasting:
        raise InputError(
            f"learn does not suit {paradigm}: its classes last for minutes, and learning without labels would take "
            "them for drift and remove them. Leave it out; to adapt a decoder with labels, use `nasion train --from`."
        )
