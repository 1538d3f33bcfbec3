"""What the page may say. Anything else ends its connection."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, TypeAdapter

Name = Annotated[str, Field(max_length=300)]
Text = Annotated[str, Field(max_length=4000)]
Share = Annotated[float, Field(ge=0, le=1)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Command(Strict):
    type: Literal["control", "scan", "refresh", "accept", "resume", "finish", "new-text"]


class Ping(Strict):
    type: Literal["ping"]
    sent: float


class Connect(Strict):
    type: Literal["connect"] = "connect"
    kind: Literal["stream", "board", "simulated", "unresponsive"]
    name: Name = ""
    settings: dict[Name, Name] = {}
    electrodes: Text = ""


class Traces(Strict):
    type: Literal["traces"]
    wanted: bool


class Set(Strict):
    type: Literal["set"]
    name: Name
    value: Text


class Start(Strict):
    type: Literal["start"]
    task: Name
    stage: Literal["calibrate", "check", "use"]


class Pause(Strict):
    type: Literal["pause"]
    reason: Literal["asked", "hidden"]


class Answer(Strict):
    type: Literal["answer"]
    choice: NonNegativeInt


class Frames(Strict):
    """What the frames since the last such message showed. Times are on the server's clock."""

    type: Literal["frames"]
    play: int
    over: bool
    drawn: list[tuple[NonNegativeInt, float]]  # each step that began, and the time of its first frame
    seen: list[tuple[float, Share, Name]]  # for a simulated person: time, brightness and thought
    until: float
    frames: NonNegativeInt
    dropped: NonNegativeInt
    hertz: NonNegativeFloat


Message = Command | Ping | Connect | Traces | Set | Start | Pause | Answer | Frames
_ADAPTER: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])


def parse(text: str | bytes) -> Message:
    """Raises ``pydantic.ValidationError``."""
    return _ADAPTER.validate_json(text)
