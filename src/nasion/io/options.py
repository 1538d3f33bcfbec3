"""The ``[read]`` table: what a file does not say."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from nasion.devices.units import unit_named


def names_sidecar(events: object) -> bool:
    """Whether ``[read] events`` names a table beside the recording."""
    return isinstance(events, str) and events.lower().endswith((".csv", ".tsv", ".txt"))


def _unit(value: Any) -> Any:
    return unit_named(value) or value


def lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Axis = Annotated[Literal["channel", "time", "trial", "class", "block"], BeforeValidator(lower_case)]


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    sfreq: Annotated[float, Field(gt=0, le=1e6)] | str | None = None  # Hz, or the variable that holds it
    unit: Annotated[Literal["V", "mV", "uV", "nV"], BeforeValidator(_unit)] | None = None
    channel_names: list[str] | str | None = None  # or the variable that holds them
    signal: str | list[str] | list[int] | None = None  # a variable, a stream, or the EEG columns
    events: str | int | None = None  # a variable, a stream, a column, a channel or a sidecar table
    time: str | int | None = None  # the column of time stamps; "" for none
    axes: list[Axis] | None = None
    tmin: float | None = None  # of trials in an array, in seconds from their event
    board: str | None = None  # BrainFlow's name for it
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
