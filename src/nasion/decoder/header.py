"""What a decoder file's header may say. A checksum is no signature, so every size is checked before it is used."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, ValidationError

from nasion.dsp.resampling import n_samples

_MOST_SAMPLES, _MOST_WINDOW_VALUES = 1 << 17, 1 << 23  # of a window: in one channel, and in all
_MOST_HELD_VALUES = 1 << 28  # that a stream must keep
_MOST_WINDOWS = 100_000  # of one event
_STREAM_SECONDS, _STREAM_ROWS = 120, 6  # what a stream keeps besides: time for late markers, and its time stamps

Rate = Annotated[float, Field(ge=1, le=1e6)]
Hertz = Annotated[float, Field(ge=1e-6, le=1e6)]
Seconds = Annotated[float, Field(ge=0, le=600)]
Moment = Annotated[float, Field(ge=-1e5, le=1e5)]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _StreamStage(_Part):
    derivations: Annotated[
        list[Annotated[list[str], Field(min_length=1, max_length=2)]], Field(min_length=1, max_length=4096)
    ]
    silent: list[str]
    notches: Annotated[list[Hertz], Field(max_length=16)]
    band: tuple[Hertz | None, Hertz | None]
    highpass_order: Annotated[int, Field(ge=1, le=16)]


class _WindowStage(_Part):
    window: tuple[Moment, Moment] | None
    length: Annotated[Moment, Field(gt=0)]
    step: PositiveFloat
    baseline: Seconds
    context: Seconds


class _Options(_Part):
    sfreq: Rate


class _Method(_Part):
    name: str
    options: _Options


class _Training(_Part):
    n_windows: NonNegativeInt
    n_subjects: NonNegativeInt
    amplitude: NonNegativeFloat
    precut: bool
    family: str
    reject: NonNegativeFloat
    read: dict[str, Any]


class _Selection(_Part):
    keys: Annotated[dict[str, list[str]], Field(min_length=1, max_length=4096)]
    cues: dict[str, list[str]]
    span: tuple[Annotated[float, Field(ge=0, le=60)], Annotated[float, Field(ge=0, le=60)]] | None
    sure: Annotated[float, Field(gt=0.5, lt=1)]
    language: str | None
    evidence: str
    expected: dict[str, NonNegativeFloat]


class _Header(_Part):
    paradigm: Literal["ssvep", "erp", "motor", "attention", "emotion"]
    classes: Annotated[dict[str, list[str]], Field(min_length=2, max_length=4096)]
    sfreq: Rate
    locked: bool
    stream_stage: _StreamStage
    window_stage: _WindowStage
    method: _Method
    training: _Training
    selection: _Selection | None = None


def window_shape(text: str) -> tuple[int, int]:
    """The channels and samples of the windows that a header describes; a ValueError if it is unsound or too large."""
    try:
        header = _Header.model_validate_json(text)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise ValueError(f"{'.'.join(map(str, error['loc']))}: {error['msg']}") from None
    stage, rate = header.window_stage, header.method.options.sfreq
    n_channels = len(header.stream_stage.derivations)
    n_times = n_samples(stage.length, rate) + n_samples(stage.context, rate)
    if not 0 < n_times <= min(_MOST_SAMPLES, _MOST_WINDOW_VALUES // n_channels):
        raise ValueError(f"a window of {n_channels} channels cannot have {n_times:,} samples")
    start, stop = stage.window or (0.0, stage.length)
    if stop <= start or (stop - start - stage.length) / stage.step > _MOST_WINDOWS:
        raise ValueError(f"an event's window must end after it starts, and hold at most {_MOST_WINDOWS:,} steps")
    seconds = max(stage.baseline, stage.context) + max(stop, stage.length) - min(start, 0) + _STREAM_SECONDS
    if seconds * header.sfreq * (n_channels + _STREAM_ROWS) > _MOST_HELD_VALUES:
        raise ValueError(f"a stream would have to keep {seconds:g} s at {header.sfreq:g} Hz, which is too much")
    return n_channels, n_times
