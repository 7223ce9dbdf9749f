"""What a terminal sends. Each request is answered by a reply with its `id`."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

from devices.playback import Amount, Playback
from station.session.seat import Loading


class Hello(BaseModel):
    type: Literal["hello"]
    token: str
    simulated: bool = False
    """A script, not a person. Its votes are marked so."""


class Press(BaseModel):
    type: Literal["press"]
    turn: str


class Played(BaseModel):
    type: Literal["played"]
    presentation: str
    playback: Playback


class Voted(BaseModel):
    type: Literal["vote"]
    presentation: str
    answers: dict[str, Annotated[float, Field(strict=True, allow_inf_nan=False)]]
    seconds: Amount | None = None


class State(BaseModel):
    type: Literal["state"]
    loading: Loading = Loading()
    visible: bool = True
    pattern: str | None = None


class Signal(BaseModel):
    type: Literal["ping", "erased"]


Request = Press | Played | Voted | State | Signal
REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="type")])


class Reply(BaseModel):
    type: Literal["reply"] = "reply"
    id: int | str | None
    ok: bool
    code: str | None = None
    message: str | None = None
    retry: bool = False
    """Nothing was wrong with the request, but it could not be stored: send it again."""
