"""A simulation of typing, with and without the language. Each flash's score is drawn from those that it is given."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from nasion.selection.flashes import FlashEvidence, FlashModel, ScoredFlashes, fit_flash_model
from nasion.selection.groups import flash_groups, flash_order
from nasion.selection.language import DELETE, PUNCTUATION, SPACE, apply_key, completions, key_prior, letters
from nasion.selection.stopping import StoppingRule, posterior
from nasion.selection.tally import PAUSE

SENTENCES = [
    "COULD YOU OPEN THE WINDOW A LITTLE? ",
    "MY LEFT SHOULDER HURTS WHEN I LIE ON THAT SIDE. ",
    "I WOULD LIKE SOME COFFEE WITH MILK, PLEASE. ",
    "WHAT TIME IS THE DOCTOR COMING TOMORROW? ",
    "THE FILM WAS MUCH BETTER THAN THE BOOK. ",
    "TELL ZOLTAN THAT HIS PARCEL ARRIVED ON THURSDAY. ",
    "THANK YOU FOR STAYING SO LONG WITH ME. ",
    "WE SHOULD PLANT TOMATOES BEHIND THE GARAGE THIS SPRING. ",
    "I DON'T WANT ANY VISITORS TODAY. ",
    "THE BATTERY OF MY WHEELCHAIR NEEDS CHARGING. ",
]
_FLASH_EVERY, _WINDOW, _MOST_FLASHES = 0.2, 0.8, 200
_WORD_KEYS = ["word1", "word2", "word3"]


def characters_a_minute(targets: np.ndarray, nontargets: np.ndarray, sentences: list[str], language: bool) -> float:
    """The typist takes a completion as soon as it is offered, and deletes every error."""
    rng = np.random.default_rng(0)
    keys = [*letters("en"), "'", SPACE, DELETE, *PUNCTUATION, *(_WORD_KEYS if language else [])]
    groups = flash_groups({key: divmod(place, 6) for place, key in enumerate(keys)})
    lit = np.array([[key in group for key in keys] for group in groups])
    flashes = (lit[group] for group in flash_order(groups))
    scores = np.concatenate([targets, nontargets])
    order = rng.permutation(len(scores))
    places = np.arange(len(scores))
    model = fit_flash_model([ScoredFlashes(scores[order], places * 10.0, order < len(targets), places)])
    seconds = 0.0
    for sentence in sentences:
        text = ""
        while text != sentence:
            offered = completions(text, "en") if language else []
            prior = np.array(list(key_prior(text, "en", keys, offered=offered).values())) if language else None
            goal = keys.index(_next_key(text, sentence, offered))
            drawn = ((rng.choice(targets if own[goal] else nontargets), own) for own in flashes)
            outcome, n_flashes = _attempt(model, drawn, prior, len(keys))
            text = apply_key(text, keys[outcome], offered) if outcome < len(keys) else text
            seconds += (n_flashes - 1) * _FLASH_EVERY + _WINDOW + PAUSE
    return 60 * sum(len(sentence.rstrip()) for sentence in sentences) / seconds


def _next_key(text: str, sentence: str, offered: list[str]) -> str:
    """Of the keys that lead on towards the sentence, that which leads furthest."""

    def progress(key: str) -> int:
        after = apply_key(text, key, offered)
        # A mark takes back the space after a completion.
        fits = sentence.startswith(after) or (
            key in _WORD_KEYS and sentence[len(after) - 1 : len(after)] in PUNCTUATION
        )
        return len(after) if fits and sentence.startswith(after.rstrip(" ")) and after != text else -1

    typed = sentence[len(text)] if len(text) < len(sentence) else SPACE
    best = max([SPACE if typed == " " else typed, *PUNCTUATION, *_WORD_KEYS[: len(offered)]], key=progress)
    return best if progress(best) >= 0 else DELETE


def _attempt(
    model: FlashModel, drawn: Iterator[tuple[float, np.ndarray]], prior: np.ndarray | None, n_keys: int
) -> tuple[int, int]:
    evidence, rule = FlashEvidence(model, n_keys), StoppingRule(0.99, may_rest=True)
    for count, (score, lit) in enumerate(islice(drawn, _MOST_FLASHES), 1):
        if (outcome := rule.early(posterior(evidence.add(score, lit, count * _FLASH_EVERY), prior))) is not None:
            return outcome, count
    return n_keys, _MOST_FLASHES
