"""Which recordings a study has, and whose they are."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nasion.errors import InputError, listing, suggest
from nasion.files import route
from nasion.io.companions import is_companion
from nasion.io.events import spell
from nasion.io.options import ReadOptions
from nasion.io.reading import read_recording
from nasion.io.recording import Recording
from nasion.study.settings import Settings

FIELDS = ("subject", "session", "run", "label")
ONLY = "1"  # the name of a subject, session or run where the study has no other

_BIDS_RECORDING = re.compile(r"sub-.*_eeg\.(edf|bdf|vhdr|set)")


@dataclass(frozen=True)
class Source:
    name: str
    origin: Any  # a path, an MNE object, a dict of arrays, or a function that gives one
    subject: str = ONLY
    session: str = ONLY
    run: str = ""
    label: str | None = None  # the class code of a whole file

    @property
    def path(self) -> Path | None:
        return self.origin if isinstance(self.origin, Path) else None

    def options(self, options: ReadOptions) -> ReadOptions:
        """The study's ``[read]``, with this recording's fields filled into the name of its sidecar."""
        if not isinstance(options.events, str):
            return options
        events = re.sub(r"\{(subject|session|run|label)\}", lambda at: getattr(self, at[1]) or "", options.events)
        return options.model_copy(update={"events": events})

    def read(self, options: ReadOptions) -> Recording:
        origin = self.origin() if isinstance(self.origin, Callable) else self.origin  # type: ignore[arg-type]
        return read_recording(origin, self.options(options), self.name)


def natural(text: str) -> list[Any]:
    """A sort key under which run2 comes before run10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", text))]


def find_files(patterns: list[str], folder: Path) -> list[Source]:
    found: dict[Path, Source] = {}
    for pattern in patterns:
        if re.search(r"[\x00-\x1f]", pattern):
            raise InputError(
                f"files = {pattern!r} has a backslash, which TOML takes for an escape. Write paths with /."
            )
        whole = folder / Path(pattern.replace("\\", "/")).expanduser()
        sources = list(_bids(whole, folder) if whole.is_dir() else _matching(pattern, folder))
        if not sources:
            near = sorted(entry.name for entry in folder.iterdir() if not entry.name.startswith("."))
            raise InputError(
                f'files = "{pattern}" matches no recording.\nPatterns start from the folder {folder}, '
                f"which has {listing(near, 8)}. `nasion init` can write one."
            )
        found |= {source.origin: source for source in sources}
    return list(found.values())


def _matching(pattern: str, folder: Path) -> Iterator[Source]:
    for field in re.findall(r"\{([^{}]*)\}", pattern):
        if field.lower() not in FIELDS:
            raise InputError(f'files = "{pattern}" has the unknown field {{{field}}}. {suggest(field, FIELDS)}')
    shape = Path(pattern.replace("\\", "/")).expanduser()
    start = Path(shape.anchor) if shape.is_absolute() else folder
    for path, fields in _walk(start, shape.parts[shape.is_absolute() :], {}):
        if not is_companion(path.name) or is_companion(pattern):
            yield Source(route(path, folder), path, **fields)


def _walk(path: Path, parts: tuple[str, ...], fields: dict[str, str]) -> Iterator[tuple[Path, dict[str, str]]]:
    if not parts:
        if path.is_file():
            yield path, fields
    elif not re.search(r"[{*]", parts[0]) and (path / parts[0]).exists():
        yield from _walk(path / parts[0], parts[1:], fields)
    elif path.is_dir():
        if parts[0] == "**":
            yield from _walk(path, parts[1:], fields)
        expression = _expression(parts[0], fields)
        for entry in sorted(path.iterdir()):
            if not entry.name.startswith(".") and (match := expression.fullmatch(entry.name)):
                yield from _walk(entry, parts if parts[0] == "**" else parts[1:], fields | match.groupdict())


def _expression(part: str, fields: dict[str, str]) -> re.Pattern[str]:
    pieces, seen = [], set()
    split = [piece for piece in re.split(r"(\{\w+\}|\*+)", part) if piece]
    for piece, following in zip(split, [*split[1:], ""], strict=True):
        # With nothing between two fields, the first is one whole number or word.
        text = r"\d++|[^\W\d_]++" if following.startswith(("{", "*")) else ".+?"
        field = piece[1:-1].lower() if re.fullmatch(r"\{\w+\}", piece) else None
        if field in fields:
            pieces.append(re.escape(fields[field]))
        elif field:
            pieces.append(f"(?P={field})" if field in seen else f"(?P<{field}>{text})")
            seen.add(field)
        else:
            pieces.append(".*" if piece.startswith("*") else re.escape(piece))
    return re.compile("".join(pieces), re.I)


def is_bids(folder: Path) -> bool:
    return (folder / "dataset_description.json").is_file()


def _bids(root: Path, folder: Path) -> Iterator[Source]:
    if not is_bids(root):
        raise InputError(f'files names the folder {root}, which is not BIDS. Give a pattern, as in "run{{run}}.edf".')
    paths = [path for path in sorted(root.glob("sub-*/**/eeg/*")) if _BIDS_RECORDING.fullmatch(path.name)]
    entities = [dict(re.findall(r"([a-z]+)-([^_]+)_", path.name)) for path in paths]
    several_tasks = len({entity.get("task") for entity in entities}) > 1
    for path, entity in zip(paths, entities, strict=True):
        run = "-".join(filter(None, [entity.get("task") if several_tasks else "", entity.get("run")]))
        yield Source(route(path, folder), path, entity["sub"], entity.get("ses", ONLY), run)


def arranged(sources: list[Source], settings: Settings) -> list[Source]:
    """The sources that the study selects, in order, each with a run."""
    sources = sorted(sources, key=lambda source: [natural(getattr(source, key)) for key in (*FIELDS[:3], "name")])
    if all(re.fullmatch(r"(19|20)\d{6}", source.session) for source in sources):
        sources = _numbered(sources, "session", lambda source: source.subject, lambda source: source.session)
    unnumbered = _numbered(sources, "run", lambda source: (source.subject, source.session, source.label), id)
    sources = [source if source.run else other for source, other in zip(sources, unnumbered, strict=True)]
    for field in FIELDS[:3]:
        if wanted := getattr(settings, f"{field}s"):
            present = sorted({getattr(source, field) for source in sources}, key=natural)
            if absent := [name for name in wanted if name not in map(spell, present)]:
                raise InputError(f"{field}s names {listing(absent)}, but the files have {field} {listing(present)}.")
            sources = [source for source in sources if spell(getattr(source, field)) in wanted]
    return sources


def _numbered(
    sources: list[Source], field: str, group: Callable[[Source], Any], identity: Callable[[Source], Any]
) -> list[Source]:
    """Sources with ``field`` counted from 1 within each group."""
    seen: dict[Any, dict[Any, int]] = defaultdict(dict)
    numbers = [seen[group(source)].setdefault(identity(source), len(seen[group(source)]) + 1) for source in sources]
    changes: list[dict[str, Any]] = [{field: str(number)} for number in numbers]
    return [replace(source, **change) for source, change in zip(sources, changes, strict=True)]
