"""Each language's word list, which pyspellchecker ships, and its letters."""

import gzip
import json
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files

import numpy as np

from nasion.errors import InputError, suggest

_LATIN = "abcdefghijklmnopqrstuvwxyz"
# Each language's own name, and its letters.
ALPHABETS = {
    "en": ("English", _LATIN),
    "de": ("Deutsch", _LATIN + "äöüß"),
    "es": ("Español", _LATIN + "áéíñóúü"),
    "eu": ("Euskara", _LATIN + "ñ"),
    "fr": ("Français", _LATIN + "àâçèéêëîïôùû"),
    "it": ("Italiano", _LATIN + "àèéìòù"),
    "lv": ("Latviešu", "aābcčdeēfgģhiījkķlļmnņoprsštuūvzž"),
    "nl": ("Nederlands", _LATIN),
    "pt": ("Português", _LATIN + "àáâãçéêíóôõú"),
    "ru": ("Русский", "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"),
    "ar": ("العربية", "ابتثجحخدذرزسشصضطظعغفقكلمنهويءآأإؤئةى"),
    "fa": ("فارسی", "ابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهیآئء"),
}
_LAST = "\U0010ffff"  # sorts after every letter


@dataclass(frozen=True)
class WordList:
    words: list[str]  # sorted, in small letters
    shares: np.ndarray  # of running text
    before: np.ndarray  # (n_words + 1,): the sum of the shares before each place

    def starting(self, prefix: str) -> slice:
        return slice(bisect_left(self.words, prefix), bisect_left(self.words, prefix + _LAST))

    def share_starting(self, prefix: str) -> float:
        places = self.starting(prefix)
        return float(self.before[places.stop] - self.before[places.start])

    def share(self, word: str) -> float:
        place = bisect_left(self.words, word)
        return float(self.shares[place]) if self.words[place : place + 1] == [word] else 0.0

    def commonest(self, prefix: str, count: int) -> list[str]:
        """That many words which start so, or as many as there are, in no order."""
        places = self.starting(prefix)
        shares = self.shares[places]
        best = np.argpartition(-shares, count)[:count] if len(shares) > count else range(len(shares))
        return [self.words[places.start + place] for place in best]


def check_language(language: str) -> str:
    if language not in ALPHABETS:
        raise InputError(f'there is no word list for the language "{language}". {suggest(language, ALPHABETS)}')
    return language


@lru_cache(maxsize=2)
def word_list(language: str) -> WordList:
    packed = files("spellchecker").joinpath("resources", f"{check_language(language)}.json.gz").read_bytes()
    counts = json.loads(gzip.decompress(packed))
    words = sorted(counts)
    shares = np.fromiter(map(counts.get, words), float, len(words))
    shares /= shares.sum()
    return WordList(words, shares, np.concatenate([[0.0], np.cumsum(shares)]))
