"""The examples on the API page: one for each body, by the name of its schema or of its route."""

import json

from station.store.tally import Tally

_AT = "2026-03-09T10:15:42Z"
_STATION = "5f0c2d6b8e7a4c1f9b3d2e6a7c8f1b04"
_CLIP = "3b7e1c9a5d2f48e6b0a4c8d1f5e9273a6c0b4d8e2f6a1c5d9e3b7f0a4c8d2e61"
_NOTE = {"id": "9a1f4c7e2b5d48f0a3c6e9b2d5f8a1c4", "at": _AT, "experiment": "XYZ"}
_NOTE |= {"subject": "7", "text": "A door closed loudly during trial 12."}
_ROW = (418, "note", _NOTE["id"], "XYZ", json.dumps(_NOTE))
_BRIGHTNESS = {"name": "brightness", "wanted": "128", "status": "confirmed", "found": "128"}
_ALERT = {"at": _AT, "text": "Seat 1: a clip is flagged: dropped frames.", "id": 3, "count": 1}
_ALERT |= {"acknowledged": False, "experiment": "XYZ"}
_PANEL = {"valid": 6, "wanted": 24, "needed": 18, "pilot": True, "due": ["8"]}
_PANEL |= {"summary": "6 of 24 valid, 18 more needed"}
_SEAT = {"number": 1, "phone": "R58M42ABCDE", "connected": True, "hold": None, "setup": "mobile"}
_SEAT |= {"subject": "7", "state": "voting", "busy": True, "rated": 12, "minutes_left": 14.5}
_SUBJECT = {"subject": "7", "state": "running", "rated": 12, "simulated": False, "order": 7}
_SUBJECT |= {"days_done": 0, "valid": False, "rejected": None, "excluded": False, "last_seat": 1}
_PHONE = {"name": "Phone R58M42ABCDE", "seat": 1, "state": "ready", "battery_percent": 87}
_LIGHT = {"state": "ok", "lux": 18.1, "recent": [18.2, 18.0, 18.1], "faults": []}
_AMENDMENT = {
    "revision": 2,
    "at": _AT,
    "reason": "The clip had a wrong first frame.",
    "changes": [
        {
            "kind": "dropped",
            "name": "park_low.mp4",
            "what": "park_low.mp4 is dropped",
            "follows": "Nobody sees it again.",
        }
    ],
    "items": {"park_high.mp4": "park_high.mp4"},
    "selections": [["park_high.mp4"]],
}

BODIES: dict[str, object] = {
    "Enrolment": {
        "details": {"age": 34, "consent": True, "acuity_errors": 0, "colour_plates_missed": 1},
        "name": "Example Name",
    },
    "Corrections": {"details": {"age": 43}, "reason": "The age was typed wrongly."},
    "Grounds": {"category": "unwell", "reason": "Had a headache."},
    "Seating": {"seats": {"1": "7"}},
    "Leaving": {"reason": "Has a lecture at 11.", "for_good": False},
    "TypedReading": {"quantity": "lux", "text": "18.5"},
    "Described": {
        "experiment": "XYZ",
        "items": {"environment": "controlled", "lighting": "Dimmed LED lamps", "distance_cm": 35},
    },
    "Withdrawing": {"experiment": "XYZ", "subject": "7"},
    "UnsentVote": {"answers": {"quality": 4}, "seconds": 2.1},
    "abort": {"reason": "The fire alarm rang."},
    "acknowledge": {"through": 3},
    "amend": {"reason": _AMENDMENT["reason"]},
    "choose_experiment": {"file": "/home/lab/second/experiment.toml"},
    "confirm_checklist": {"seen": [_BRIGHTNESS]},
    "give_spare": {"serial": "R58M42ABCDE"},
    "note": {"text": _NOTE["text"], "subject": "7"},
    "redo": {"which": "last", "everyone": False},
    "release": {"erase": False},
    "trade_code": {"code": "k7mq2xw9hd4tbe"},
    "Enrolled": {"subject": "7"},
    "Join": {"url": "http://192.168.1.20:8910/#join=k7mq2xw9hd4tbe"},
    "Joined": {"token": "the-new-token-of-the-seat"},
    "Page": {
        "station": _STATION,
        "name": "north",
        "records": [{"seq": 418, "kind": "note", "record": _NOTE}],
        "cursor": 418,
        "more": False,
    },
    "Batch": {
        "station": _STATION,
        "name": "north",
        "rows": [list(_ROW)],
        "cursor": 418,
        "more": False,
        "tally": {"count": 418, "digest": Tally.of([_ROW]).digest},
        "withdrawals": [],
    },
    "Status": {
        "station": "north",
        "setup": "mobile",
        "experiment": "XYZ",
        "method": "acr",
        "standard": "p913",
        "trials": 60,
        "simulated": False,
        "seats": [_SEAT],
        "subjects": [_SUBJECT],
        "panel": _PANEL,
        "panels": {"mobile": _PANEL},
        "days": 1,
        "one_viewer": False,
        "devices": [_PHONE | {"settings": [_BRIGHTNESS]}],
        "spare_phones": [],
        "light": _LIGHT | {"holding": False, "metered": True},
        "noise": {"state": "no meter", "db": None, "metered": False},
        "warnings": [],
        "alerts": [_ALERT],
    },
    "Check": {"item": "Disk", "verdict": "ok", "text": "212 GB are free."},
    "Files": {
        "station": "/home/lab/station.toml",
        "experiment": "/home/lab/experiment.toml",
        "data": "/home/lab/data",
        "experiments": {"/home/lab/experiment.toml": "XYZ: acr, in experiment.toml"},
    },
    "DetailedAlert": _ALERT | {"details": "park_low.mp4"},
    "Score": {"file": "park_low.mp4", "hrc": "low", "score": 2},
    "Amendment": _AMENDMENT,
    "Amended": {"amendment": _AMENDMENT, "served": True},
    "Manifest": {
        "clips": [
            {"id": _CLIP, "size": 912_384, "chunk_size": 2**20, "chunks": [_CLIP]}
            | {"duration": 10.0, "frames": 300, "audio": False, "try_it": True}
        ],
        "free_bytes": 48_000_000_000,
        "chunks_at_once": 32,
    },
}

PARAMETERS = {
    "seat": "The seat's number, such as 1.",
    "subject": "The subject's ID, such as 7.",
    "name": "The token's name: `control`, `sync`, or a seat's, such as `seat-1`.",
    "clip": "The clip's SHA-256, from the list of clips.",
    "index": "The chunk's number. The first is 0.",
    "limit": "The most records that the answer may have.",
}
"""These are descriptions, since the page would fill an example in, ready to be sent."""

CONVERSATION: list[tuple[str, dict[str, object]]] = [
    ("terminal", {"type": "hello", "token": "the-text-of-tokens/seat-1"}),
    ("station", {"type": "welcome", "seat": 1, "plays": False, "language": "en"}),
    ("station", {"type": "view", "phase": "ready", "turn": "c41d-3", "number": 1, "total": 60}),
    ("terminal", {"type": "press", "id": 1, "turn": "c41d-3"}),
    ("station", {"type": "reply", "id": 1, "ok": True}),
    ("station", {"type": "view", "phase": "playing", "presentation": "e7b2"}),
    ("station", {"type": "view", "phase": "voting", "presentation": "e7b2"}),
    ("terminal", {"type": "vote", "id": 2, "presentation": "e7b2", "answers": {"quality": 4}}),
    ("station", {"type": "reply", "id": 2, "ok": True}),
]
"""One trial at a TV, by who sends each message. The station's messages have more fields."""

VOTES_CSV = "experiment,subject,file,src,hrc,score\nXYZ,7,park_low.mp4,park,low,2\n"
"""The first columns."""
