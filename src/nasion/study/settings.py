"""The keys of a study file, and their checks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveFloat, ValidationError

from nasion.errors import InputError, listing, suggest
from nasion.io.events import event_key, spell
from nasion.io.label_table import as_conditions
from nasion.io.options import ReadOptions, lower_case
from nasion.paradigms import check_learning, paradigm_named
from nasion.study.keyboard import SURE, check_class_keys, check_flashed_keys

SPLITS = ("session", "run", "trial", "block", "subject", "adapt", "shuffled")
NAMED_TABLES = ("classes", "frequencies", "keys", "cues")  # whose keys are the user's own names
Model = TypeVar("Model", bound=BaseModel)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value.tolist() if hasattr(value, "tolist") else value


def _texts(value: Any) -> Any:
    items = _listed([value] if isinstance(value, Mapping) else value)
    if isinstance(items, list):  # { hand = 1, stage = 2 } names the values of label columns
        items = [as_conditions(item) if isinstance(item, Mapping) and _is_flat(item) else item for item in items]
    plain = isinstance(items, list | tuple | range) and not any(isinstance(item, list | dict) for item in items)
    return [spell(item) for item in items] if plain else items


def _is_flat(table: Mapping[str, Any]) -> bool:
    return bool(table) and all(isinstance(value, str | int | float) for value in table.values())


Texts = Annotated[list[str], BeforeValidator(_texts), Field(min_length=1)]
Names = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class ListedFold(Strict):
    train: Texts
    test: Texts
    validation: Texts | None = None


class ListedSplit(Strict):
    by: Literal["session", "run"]
    folds: Annotated[list[ListedFold], Field(min_length=1)]


class SelectionSettings(Strict):
    span: tuple[float, float] | None = None
    idle: Annotated[str, BeforeValidator(spell)] | None = None
    sure: Annotated[float, Field(gt=0.5, lt=1)] = SURE
    language: Annotated[str, BeforeValidator(lower_case)] | None = None


class Settings(Strict):
    paradigm: str
    classes: dict[str, Texts] = {}
    files: Names | None = None
    dataset: str | None = None
    window: tuple[float, float] | None = None
    length: PositiveFloat | None = None
    step: PositiveFloat | None = None
    channels: Names | None = None
    split: ListedSplit | str | None = None
    subjects: Texts | None = None
    sessions: Texts | None = None
    runs: Texts | None = None
    frequencies: dict[str, PositiveFloat] = {}
    methods: Names = ["auto"]
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    band: tuple[Annotated[float, Field(ge=0)], PositiveFloat] | None = None
    line: Annotated[float, Field(ge=0)] | None = None
    reject: Annotated[float, Field(ge=0)] | None = None
    read: ReadOptions = ReadOptions()
    options: dict[str, dict[str, Any]] = {}
    keys: dict[str, Texts] = {}
    cues: dict[str, Texts] = {}
    selection: SelectionSettings | None = None
    learn: bool = False
    folds: Annotated[int, Field(ge=2, le=10_000)] | None = None


_TABLES: dict[str, type[BaseModel]] = {
    "read": ReadOptions,
    "split": ListedSplit,
    "folds": ListedFold,
    "selection": SelectionSettings,
}


def validated(model: type[Model], values: Mapping[str, Any]) -> Model:
    """``values`` as ``model``, or an error about the first key that is wrong."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as failure:
        errors = failure.errors()
    error = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
    # Of pydantic's path, keep the user's own keys and not the names of union members.
    keys = [key for key in error["loc"] if isinstance(key, str) and "[" not in key and key not in _MEMBERS]
    if error["type"] == "extra_forbidden":
        table = _TABLES.get(keys[-2], model) if len(keys) > 1 else model
        misplaced = table is not model and keys[-1] in model.model_fields
        cure = "Move it above the first [table]." if misplaced else suggest(keys[-1], table.model_fields)
        cure = "Move it under [read]." if table is Settings and keys[-1] in ReadOptions.model_fields else cure
        if table is Settings and keys[-1] in SelectionSettings.model_fields:
            cure = "Move it under [selection]."
        raise InputError(f'there is no key "{".".join(keys)}". {cure}')
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        raise InputError(f'the key "{".".join(keys)}" is missing. Add it.')
    examples = {"window": "[0.0, 0.8], in seconds", "band": "[1, 40], in Hz", "selection.span": "[0.5, 4], in seconds"}
    example = examples.get(".".join(keys))
    cure = f"Give a start and an end, as in {example}" if example else error["msg"]
    raise InputError(f"{'.'.join(keys)} = {error['input']!r} is not allowed. {cure}.")


_MEMBERS = ("ListedSplit", "str", "int", "float", "constrained-float")


def parse_settings(values: Mapping[str, Any], from_toml: bool = True) -> Settings:
    values = _lower_keys(values)
    for table in NAMED_TABLES:
        if isinstance(values.get(table), Mapping):
            values[table] = {str(name): value for name, value in values[table].items()}
    for table in ("read", "selection"):
        if isinstance(values.get(table), Mapping):
            values[table] = _lower_keys(values[table])
    values |= {key: lower_case(values[key]) for key in ("paradigm", "split") if key in values}
    if switched := [key for key in ("line", "reject") if values.get(key) is True]:
        raise InputError(f"{switched[0]} = true is not allowed. Give a number (line in Hz, reject in µV), or false.")
    values |= {key: 0 for key in ("line", "reject") if values.get(key) is False}
    if isinstance(values.get("frequencies"), Mapping) and "classes" not in values:
        values["classes"] = {name: name for name in values["frequencies"]}
    if isinstance(paradigm := values.get("paradigm"), str):
        values["paradigm"] = paradigm_named(paradigm)
    settings = validated(Settings, values)
    _check_words(settings)
    if from_toml:
        _check_strays(settings)
    if settings.keys:
        check_flashed_keys(settings)
    else:
        if settings.paradigm == "erp" and (settings.cues or settings.selection or settings.learn):
            raise InputError(
                'an erp study selects, and learns, through [keys] and [cues]. Add [keys], as in A = "flash/1".'
            )
        _check_classes(settings)
    _check_frequencies(settings)
    if not settings.keys and (settings.cues or settings.selection):
        check_class_keys(settings)
    _check_times(settings)
    if settings.learn:
        check_learning(settings.paradigm)
    return settings


def _lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered = {str(key).lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("a key stands twice, in different letter case. Keep one.")
    return lowered


def _check_words(settings: Settings) -> None:
    if isinstance(settings.split, str) and settings.split not in SPLITS:
        raise InputError(f'there is no split "{settings.split}". {suggest(settings.split, SPLITS)}')
    if isinstance(settings.split, ListedSplit):
        if settings.folds:
            raise InputError(f"folds = {settings.folds} cannot go with the folds that [split] lists. Take it out.")
        for fold in settings.split.folds:
            parts = [*fold.train, *fold.test, *(fold.validation or [])]
            if twice := sorted({part for part in parts if parts.count(part) > 1}):
                raise InputError(f"a fold of [split] uses {settings.split.by} {listing(twice)} twice. Use each once.")


def _check_strays(settings: Settings) -> None:
    """In TOML, a study's key that is written below a [table] line lands in that table."""
    also_names = {"read", "line", "run", "keys", "cues", "selection", "learn", "folds"}
    also_names |= settings.keys.keys() & settings.cues
    for table, noun in (("classes", "class"), ("keys", "key"), ("cues", "cue")):
        for name, codes in getattr(settings, table).items():
            if name in Settings.model_fields and (name not in also_names or (name, codes) == ("learn", ["True"])):
                raise InputError(
                    f'"{name}" stands under [{table}], where it would be a {noun}. Move it above that line.'
                )


def _check_classes(settings: Settings) -> None:
    classes = settings.classes
    if len(classes) < 2:
        raise InputError(
            f"[classes] names {'only ' + listing(classes) if classes else 'no class'}; a decoder needs two or more. "
            'Add a line for each, as in left = "T1". `nasion inspect` lists the events.'
        )
    owners: dict[str, str] = {}
    for name, codes in classes.items():
        for code in codes:
            if owners.setdefault(event_key(code), name) != name:
                raise InputError(f'event "{code}" is in both "{owners[event_key(code)]}" and "{name}". Keep it in one.')


def _check_frequencies(settings: Settings) -> None:
    classes = settings.classes
    for name in settings.frequencies:
        if name not in classes:
            raise InputError(f'[frequencies] has "{name}", which is not under [classes]. {suggest(name, classes)}')
    if settings.paradigm == "ssvep" and not settings.frequencies:
        first = next(iter(classes))
        raise InputError(f"an ssvep study needs each class's flicker in Hz. Add [frequencies], as in {first} = 12.")
    if settings.paradigm != "ssvep" and settings.frequencies:
        raise InputError(f"[frequencies] belongs to ssvep, and this study is {settings.paradigm}. Take it out.")


def _check_times(settings: Settings) -> None:
    if settings.window:
        start, stop = settings.window
        if stop <= start:
            raise InputError(f"window = [{start:g}, {stop:g}] must end after it starts. Give [start, end] in seconds.")
        if stop - start >= 100 and settings.paradigm in ("erp", "ssvep", "motor") and not settings.length:
            raise InputError(
                f"window = [{start:g}, {stop:g}] lasts {stop - start:g} seconds. "
                f"If those are milliseconds, write [{start / 1000:g}, {stop / 1000:g}]."
            )
        if settings.length and settings.length > stop - start + 1e-9:
            raise InputError(f"length = {settings.length:g} exceeds the window's {stop - start:g} seconds. Shorten it.")
    if settings.band and settings.band[0] >= settings.band[1]:
        raise InputError(f"band = {list(settings.band)} must rise. Give [low, high] in Hz.")
