"""What a terminal sends. Each request is answered by a reply with its `id`."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, StrictStr, TypeAdapter, ValidationError

from devices.playback import Playback
from station.daemon.api.problems import first_faults
from station.daemon.seat import Loading, ScaleReport, ScreenReport
from station.session.ballot import Ballot, Number


class Hello(BaseModel):
    type: Literal["hello"]
    token: str
    simulated: bool = False
    """A script, not a person. Its votes are marked so."""


class Press(BaseModel):
    type: Literal["press"]
    turn: str
    answers: dict[str, Number | StrictStr] = {}
    """To a questionnaire."""
    subject: str | None = None
    """The ID that the subject has confirmed as theirs."""


class Decline(BaseModel):
    type: Literal["decline"]
    turn: str
    what: Literal["consent", "identity"] = "consent"


class Replay(BaseModel):
    type: Literal["replay"]
    presentation: str
    choice: int | None = None


class Toggle(BaseModel):
    """Asks the TV for one picture of a toggled pair."""

    type: Literal["toggle"]
    presentation: str
    picture: Literal[0, 1]


class Played(BaseModel):
    type: Literal["played"]
    presentation: str
    playback: Playback
    earlier: list[Playback] = []
    """Of the clips before the last, where a presentation has several."""


class Voted(Ballot):
    type: Literal["vote"]
    presentation: str


class State(BaseModel):
    type: Literal["state"]
    loading: Loading = Loading()
    visible: bool = True
    pattern: str | None = None
    screen: ScreenReport | None = None
    scales: ScaleReport | None = None


class Signal(BaseModel):
    type: Literal["ping", "erased"]


Request = Press | Decline | Replay | Toggle | Played | Voted | State | Signal
REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="type")])


_MOST_EXPLAINED = 1000


def explain(error: ValidationError) -> str:
    """What is wrong with a request, in a few words."""
    if error.error_count() > _MOST_EXPLAINED:  # To list them would keep the other seats waiting.
        return f"The message has {error.error_count():,} faults."
    faults = error.errors(include_input=False)
    return first_faults([(".".join(map(str, each["loc"])), each["msg"]) for each in faults])


class Reply(BaseModel):
    type: Literal["reply"] = "reply"
    id: int | str | None
    ok: bool
    code: str | None = None
    message: str | None = None
    retry: bool = False
    """Nothing was wrong with the request, but it could not be stored: send it again."""
