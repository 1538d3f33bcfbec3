"""What a language says about the next key. Text is in capitals, as the keys are."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from nasion.selection.words import ALPHABETS, WordList, check_language, word_list

LANGUAGES = {code: name for code, (name, _) in ALPHABETS.items()}
SPACE, DELETE = "space", "delete"
PUNCTUATION = {".": 0.5, ",": 0.25, "?": 0.18, "!": 0.07}  # each one's share of the marks

_WORD = re.compile(r"(?:[^\W\d_]|')+")
_COMPLETION = re.compile(r"word([1-9]\d*)")
_FLOOR = 0.1  # of the prior is spread evenly, so that any name can be spelt
_DELETING = 0.03
_PUNCTUATING = 0.15  # of the ends of words
_TAKEN = 0.9  # how often a word that is offered is taken, and not spelt on
_OWN_SHARE = 0.002  # of running text, for each time that the user has used a word: as common as "people"
_UNLISTED = 1e-7  # the share that words outside the list have at any start, so that the list's rarest do not rule


def letters(language: str) -> str:
    return _capitals(ALPHABETS[check_language(language)][1])


def completions(text: str, language: str, own_words: Iterable[str] = (), count: int = 3) -> list[str]:
    """The likeliest words that go on from the text's last letters; after a space, the likeliest of all.

    ``own_words`` are the user's names and terms. They, and the text's own words, rank with the common ones.
    """
    words, prefix, own = word_list(language), _prefix(text), _own_shares(text, own_words)
    found = {*words.commonest(prefix, count + 1), *(word for word in own if word.startswith(prefix))} - {prefix}
    ranked = sorted(found, key=lambda word: (-words.share(word) - own.get(word, 0.0), word))
    return [_capitals(word) for word in ranked[:count]]


def key_prior(
    text: str, language: str, keys: Sequence[str], own_words: Iterable[str] = (), offered: Sequence[str] = ()
) -> dict[str, float]:
    """How likely each key is next; they sum to 1. ``offered`` are the words on the keys "word1", "word2" and on."""
    words, prefix, own = word_list(language), _prefix(text), _own_shares(text, own_words)
    offers = {key: word.lower() for key in keys if (word := _offer(key, offered))}
    taken = {word: _TAKEN * (words.share(word) + own.get(word, 0.0)) for word in offers.values()}
    ending = words.share(prefix) + own.get(prefix, 0.0) + 5 * _UNLISTED if prefix else 0.0
    shares = {}
    for key in keys:
        if key in offers:
            shares[key] = taken[offers[key]]
        elif _is_space(key):
            shares[key] = ending * (1 - _PUNCTUATING)
        elif key in PUNCTUATION:  # after a completion, the space is there already
            may_end = ending if prefix else float(bool(_WORD.fullmatch(text.rstrip(" ")[-1:])))
            shares[key] = may_end * _PUNCTUATING * PUNCTUATION[key]
        elif len(key) == 1 and _WORD.fullmatch(key):
            shares[key] = _share_starting(prefix + key.lower(), words, own, taken)
    total = sum(shares.values())
    deleting = _DELETING if text and DELETE in keys else 0.0
    prior = {key: (1 - deleting) * shares.get(key, 0.0) / total if total else 0.0 for key in keys}
    prior |= {DELETE: deleting} if DELETE in keys else {}
    rest = 1 - (1 - _FLOOR) * sum(prior.values())
    return {key: (1 - _FLOOR) * share + rest / len(keys) for key, share in prior.items()}


def apply_key(text: str, key: str, offered: Sequence[str] = ()) -> str:
    """The text after a key. A key that is neither one character nor named here leaves it as it is."""
    if word := _offer(key, offered):
        return f"{text[: len(text) - len(_prefix(text))]}{word} "
    if key == DELETE:
        return text[:-1]
    if _is_space(key):
        return text + " "
    if key in PUNCTUATION:
        return f"{text.rstrip(' ')}{key} "
    return text + key if len(key) == 1 else text


def _share_starting(start: str, words: WordList, own: dict[str, float], taken: dict[str, float]) -> float:
    """Of running text, the words that start so and will be spelt out."""
    share = words.share_starting(start) + sum(share for word, share in own.items() if word.startswith(start))
    return max(share - sum(share for word, share in taken.items() if word.startswith(start)), 0.0) + _UNLISTED


def _own_shares(text: str, own_words: Iterable[str]) -> dict[str, float]:
    finished = text[: len(text) - len(_prefix(text))]
    counts = Counter(_WORD.findall(" ".join([*own_words, finished]).lower()))
    share = min(_OWN_SHARE, 1 / max(counts.total(), 1))  # a long history counts as much as the list, and no more
    return {word: share * count for word, count in counts.items()}


def _prefix(text: str) -> str:
    """The word that is being typed, in small letters."""
    backwards = _WORD.match(text[::-1])
    return backwards[0][::-1].lower() if backwards else ""


def _offer(key: str, offered: Sequence[str]) -> str | None:
    number = _COMPLETION.fullmatch(key)
    return offered[int(number[1]) - 1] if number and int(number[1]) <= len(offered) else None


def _is_space(key: str) -> bool:
    return key in (SPACE, "_", " ")


def _capitals(word: str) -> str:
    return word.replace("ß", "ẞ").upper()  # upper() alone would make two letters of it
