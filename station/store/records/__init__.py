"""The records. They never change, and only a withdrawal erases any. Progress is derived from them.

Stored data must open in every later version: add fields with defaults, and change none.
"""

from station.store.records.amendments import RunAmended
from station.store.records.base import Record, day, new_id
from station.store.records.corrections import EnrolmentCorrection
from station.store.records.pairs import PairChosen
from station.store.records.room import (
    Calibration,
    DeviceRecord,
    Gap,
    Reading,
    Readings,
    RoomDescription,
    RoomRecord,
    SensorCorrection,
)
from station.store.records.runs import (
    Event,
    Flag,
    PlaybackRecord,
    Presentation,
    RunEvent,
    RunRecord,
    RunStarted,
    Showing,
    ShownOn,
    Viewer,
    Vote,
    all_flags,
)
from station.store.records.subjects import Exclusion, ExperimentRecord, Note, Subject, Withdrawal

__all__ = [
    "KINDS",
    "Calibration",
    "DeviceRecord",
    "EnrolmentCorrection",
    "Event",
    "Exclusion",
    "ExperimentRecord",
    "Flag",
    "Gap",
    "Note",
    "PairChosen",
    "PlaybackRecord",
    "Presentation",
    "Reading",
    "Readings",
    "Record",
    "RoomDescription",
    "RoomRecord",
    "RunAmended",
    "RunEvent",
    "RunRecord",
    "RunStarted",
    "SensorCorrection",
    "Showing",
    "ShownOn",
    "Subject",
    "Viewer",
    "Vote",
    "Withdrawal",
    "all_flags",
    "day",
    "new_id",
]

KINDS: dict[str, type[Record]] = {
    record.kind: record
    for record in (
        ExperimentRecord,
        Subject,
        EnrolmentCorrection,
        Exclusion,
        Note,
        DeviceRecord,
        Reading,
        Gap,
        Calibration,
        SensorCorrection,
        RoomRecord,
        RunStarted,
        RunEvent,
        RunAmended,
        PairChosen,
        Presentation,
        PlaybackRecord,
        Flag,
        Vote,
        Withdrawal,
    )
}
