"""The interface for reading one station's records, from its own store or from an archive."""

from collections.abc import Iterator
from typing import Protocol, TypeVar

from station.store.personal import PersonalDetails
from station.store.records import Record, RunStarted

Kind = TypeVar("Kind", bound=Record)


class StationReader(Protocol):
    """Read access to one station's records."""

    @property
    def station_id(self) -> str:
        """The station's unique ID. It is made with the store, and never changes."""

    @property
    def name(self) -> str:
        """The station's name for people. It is unique within an archive."""

    def read(self, experiment: str | None, kind: type[Kind]) -> list[Kind]:
        """Records of this class and its subclasses, oldest first. None: the station's own."""

    def stream(self, experiment: str | None, kind: type[Kind]) -> Iterator[Kind]:
        """The same as `read`, one at a time, so that the caller need not keep them all."""

    def holds(self, experiment: str, kind: type[Record]) -> bool:
        """Whether an experiment has any record of this class."""

    def run_starts(self, experiment: str) -> list[RunStarted]:
        """Each run's first record, oldest first, without its steps."""

    def latest(self, kind: type[Kind], count: int) -> list[Kind]:
        """The last of the station's own records of a class, oldest first."""

    def between(self, kind: type[Kind], first: Record, last: Record) -> list[Kind]:
        """The station's own records of a class that were stored between two others."""

    def get(self, kind: type[Kind], record_id: str) -> Kind: ...

    def experiments(self) -> list[str]:
        """The experiments' IDs. The one that was last served in a new form comes first."""

    def personal_details(self, experiment: str) -> dict[str, PersonalDetails]:
        """Each subject's personal details. An archive has none."""
