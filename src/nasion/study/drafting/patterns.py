"""The pattern for `files` that tells most about some files' names."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path, PurePosixPath

from nasion.errors import InputError, listing
from nasion.study.sources import find_files

_FIELD_WORDS = {
    "subject": ("s", "sub", "subj", "subject", "p", "participant", "user", "person", "patient"),
    "session": ("ses", "sess", "session", "day"),
    "run": ("r", "run", "block", "rec", "recording", "trial"),
}
_CLASS_WORD = re.compile(
    r"(?<![a-z])(left|right|up|down|forward|back(ward)?|stop|go|hands?|feet|foot|fists?|tongue|blink\w*|jaw|clench\w*"
    r"|rest\w*|relax\w*|idle|neutral|baseline|none|nothing|task|math|arithmetic|focus\w*|unfocus\w*|concentrat\w*"
    r"|attent\w*|distract\w*|drows\w*|stress\w*|calm|meditat\w*|happy|sad|fear|angry|positive|negative|boring"
    r"|open|closed?|eyes\w*|e[oc]|yes|no|high|low|(non)?target|class\d*|hz)(?![a-z])",
    re.I,
)
_DATE = r"(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d(?:[-_.T ]+\d\d[-_.:]?\d\d(?:[-_.:]?\d\d)?)?"
_ENTITY = re.compile(r"(?<![^/_ ])([A-Za-z]+)-([^/_ .]+)")
# First a name's numbers and words; if the names differ in those, what stands between separators.
_TOKENS = (rf"{_DATE}|\d+|[^\W\d_]+|.", rf"{_DATE}|[^\W_]+|.", rf"{_DATE}|[^_/.]+|.")

Column = tuple[str, ...]  # what stands at one place in each name


def is_class_like(values: Column | list[str]) -> bool:
    distinct = set(values)
    return sum(bool(_CLASS_WORD.search(text)) for text in distinct) >= len(distinct) / 2


def find_patterns(folder: Path, names: list[str], unread: set[str], *, labelled: bool) -> list[str]:
    """Patterns that match these files and no other readable ones. If ``labelled``, the names should give classes."""
    for patterns in _candidates(names, labelled):
        with suppress(InputError):
            if patterns and {source.name for source in find_files(patterns, folder)} - unread == set(names):
                return patterns
    if any(re.search(r"[{}*]", name) for name in names):
        raise InputError(f"{folder}: braces and stars in names clash with patterns. Rename {listing(names, 3)}.")
    return names


def _candidates(names: list[str], labelled: bool) -> Iterator[list[str]]:
    yield _by_entities(names, labelled)
    for tokens in _TOKENS:
        yield _by_tokens(names, tokens, labelled)
    yield _by_folders(names, labelled)
    yield _by_top_folder(names, labelled)
    yield [f"**/*{PurePosixPath(names[0]).suffix}"]


def _field_named(word: str) -> str | None:
    return next((field for field, words in _FIELD_WORDS.items() if word.lower() in words), None)


def _by_entities(names: list[str], labelled: bool) -> list[str]:
    """Names as BIDS and LabRecorder make them, such as sub-pilot_ses-S001; a pattern for each set of entities."""
    entities = [{word.lower(): text for word, text in _ENTITY.findall(name)} for name in names]
    if not all(any(word.startswith("sub") and _field_named(word) for word in own) for own in entities):
        return []
    words = dict.fromkeys(word for own in entities for word in own)
    fields = {word: field for word in words if len(word) > 1 and (field := _field_named(word))}
    varying = [word for word in words if word not in fields and len({own.get(word) for own in entities}) > 1]
    if labelled and not varying:
        return []
    spare = ["label"] if labelled else [field for field in ["run"] if field not in fields.values()]
    fields |= dict(zip(sorted(varying, key=lambda word: word != "task"), spare, strict=False))

    def filled(match: re.Match[str]) -> str:
        word = match[1].lower()
        return f"{match[1]}-{{{fields[word]}}}" if word in fields else f"{match[1]}-*" if word in varying else match[0]

    # A field can swallow the entities that its pattern lacks, and of two patterns the later one counts.
    patterns = sorted(dict.fromkeys(_ENTITY.sub(filled, name) for name in names), key=lambda text: text.count("-"))
    return patterns if len(patterns) <= 8 else []


def _by_tokens(names: list[str], tokens: str, labelled: bool) -> list[str]:
    """What varies from file to file becomes a field."""
    split = [re.findall(tokens, name) for name in names]
    if len({len(own) for own in split}) > 1:
        return []
    columns = list(zip(*split, strict=True))
    if any("/" in column and len(set(column)) > 1 for column in columns):
        return []

    def in_folder(column: Column) -> bool:
        return "/" in split[0][columns.index(column) :]

    fields: dict[Column, str] = {}
    unnamed = []
    for column in dict.fromkeys(column for column in columns if len(set(column)) > 1):
        before = re.search(r"[a-z]+(?=[-_ ]?$)", "".join(split[0][: columns.index(column)]).lower())
        word = before[0] if before and (column[0].isdigit() or len(before[0]) > 2) else ""
        field = None if word in _FIELD_WORDS["run"] and is_class_like(column) else _field_named(word)
        if re.fullmatch(_DATE, column[0]):
            field = "session" if in_folder(column) else "*"
        elif not any(text.isalnum() for text in column):
            field = field or ("*" if max(map(len, column)) == 1 else None)
        if field:
            fields[column] = "*" if field in fields.values() else field
        else:
            unnamed.append(column)
    fields |= _unnamed_fields(unnamed, set(fields.values()), in_folder, labelled)
    parts = (column[0] if column not in fields else f"{{{fields[column]}}}".replace("{*}", "*") for column in columns)
    return [re.sub(r"\*([^\w/{]|_|\*)*\*", "*", "".join(parts))]


def _unnamed_fields(
    columns: list[Column], taken: set[str], in_folder: Callable[[Column], bool], labelled: bool
) -> dict[Column, str]:
    """The fields of what varies without a word before it that says what it is."""
    fields = {}
    if labelled and columns:

        def likeness(column: Column) -> tuple[bool, ...]:
            repeats = len(set(column)) < len(column)
            return is_class_like(column), not re.search(r"\d", column[0]), repeats, not in_folder(column)

        fields[max(reversed(columns), key=likeness)] = "label"
    fields |= {column: "*" for column in columns if column not in fields and is_class_like(column)}
    rest = [column for column in columns if column not in fields]
    # The first of several is the subject, as is a folder or a word; a number by itself or after the class is a run.
    if rest and "subject" not in taken:
        leads_others = rest[0] == columns[0] and (len(columns) > 1 or taken - {"*"})
        if in_folder(rest[0]) or not rest[0][0].isdigit() or leads_others:
            fields[rest.pop(0)] = "subject"
    if len(rest) == 1 and "run" not in taken:
        fields[rest.pop()] = "run"
    return fields | dict.fromkeys(rest, "*")


def _by_folders(names: list[str], labelled: bool) -> list[str]:
    """The folders that vary are classes, subjects and sessions, and the files are runs or classes."""
    split = [name.split("/") for name in names]
    if len({len(parts) for parts in split}) > 1:
        return []
    *folders, files = zip(*split, strict=True)
    ending = PurePosixPath(files[0]).suffix
    varying = [column for column in folders if len(set(column)) > 1]
    few_words = not any(re.search(r"\d{4}", name) for name in files)
    classes = [column for column in varying if is_class_like(column)]
    in_names = labelled and few_words and not classes
    if labelled and not in_names:
        classes = classes or varying[-1:]
    fields = {column: "{label}" if labelled and column == classes[-1] else "*" for column in classes}
    fields |= dict(
        zip([column for column in varying if column not in fields], ["{subject}", "{session}"], strict=False)
    )
    parts = [fields.get(column, "*" if column in varying else column[0]) for column in folders]
    start = re.sub(r"[^\W_]+$" if in_names else r"[\d\W_]*\d[\d\W_]*$", "", _common_start(files).removesuffix(ending))
    return ["/".join([*parts, start + ("{label}" if in_names else "*") + ending])]


def _by_top_folder(names: list[str], labelled: bool) -> list[str]:
    """Files at different depths."""
    tops = [name.partition("/")[0] for name in names]
    if not all("/" in name for name in names) or len(set(tops)) < 2:
        return []
    field = "{label}" if labelled else "*" if is_class_like(tops) else "{subject}"
    return [f"{field}/**/*{PurePosixPath(names[0]).suffix}"]


def _common_start(names: Column) -> str:
    return "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False)))
