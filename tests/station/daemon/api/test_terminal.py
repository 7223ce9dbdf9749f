"""The terminal's protocol, against one daemon with two phones."""

import json
import sqlite3
from contextlib import closing

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from tests.support import fuzzing
from tests.support.experiments import small_experiment
from tests.support.forked import ForkingBench
from tests.support.patience import wait_for_slow_devices
from tests.support.terminal import COMPLETED


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    with ForkingBench(folder, "mobile", ["android14"] * 2) as bench:
        bench.serve(small_experiment(folder, 3, 3), [wait_for_slow_devices])
        yield bench


@pytest.fixture
def bench(served):
    yield served
    for seat in served.client.status().seats:
        if seat.busy:
            served.client.act(seat.number, "abort")


@pytest.fixture
def terminal(bench):
    return bench.subject_at(1)


def votes_on(bench, presentation):
    return [vote for vote in bench.records("vote") if vote["presentation"] == presentation]


def call(bench, method, path, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    url = f"{bench.data.address.read_text().strip()}{path}"
    options |= {"trust_env": False, "verify": False, "timeout": 60}
    return httpx.request(method, url, headers=headers, **options)


def test_a_vote_is_stored_with_its_evidence(bench, terminal):
    bench.wait_for(lambda: bench.client.status().light.lux, "a reading of the light")
    clip = terminal.view["clip"]
    (vote,) = votes_on(bench, terminal.rate(4, frames_expected=3, frames_dropped=1))
    assert (vote["score"], vote["vote_seconds"]) == (4, 1.5)
    assert vote["trial"]["stimuli"][0]["sha256"] == clip
    assert (vote["playback"]["frames_dropped"], vote["flags"]) == (1, ["dropped frames"])
    assert vote["playback"]["stalls"] is None
    assert vote["light"]["lux"] == pytest.approx(18, abs=1)
    assert vote["simulated"] is True
    (phone,) = [
        each for each in bench.records("device") if each["id"] == vote["shown_on"]["record"]
    ]
    assert phone["device"] == f"Phone {bench.phone_at(1).address}"
    assert {each["name"]: each["status"] for each in phone["settings"]}["brightness"] == "confirmed"
    assert bench.seat().flagged == 1


def test_a_vote_off_the_scale_is_refused(bench, terminal):
    presentation = terminal.watch()
    for value in (0, 6, 2.5, -1, 1e300):
        assert terminal.vote(presentation, value)["code"] == "off-scale"
    for value in ("3", None, True, float("nan"), [3]):
        assert terminal.vote(presentation, value)["code"] == "malformed"
    for answers in ({}, {"other": 3}, {"quality": 3, "other": 3}):
        reply = terminal.ask("vote", presentation=presentation, answers=answers)
        assert reply["code"] == "off-scale"
    assert votes_on(bench, presentation) == []
    assert terminal.vote(presentation, 5)["ok"]


def test_a_clip_that_still_plays_or_that_failed_takes_no_vote(bench, terminal):
    presentation = terminal.start_clip()
    assert terminal.vote(presentation, 3)["code"] == "early"
    terminal.ask("played", presentation=presentation, playback=COMPLETED | {"outcome": "failed"})
    assert terminal.vote(presentation, 3)["code"] == "stale"
    assert terminal.ask("played", presentation=presentation, playback=COMPLETED)["code"] == "stale"
    terminal.watch()
    assert terminal.vote(presentation, 3)["code"] == "stale"
    assert votes_on(bench, presentation) == []


def test_a_vote_sent_twice_counts_once_and_cannot_be_changed(bench, terminal):
    presentation = terminal.rate(2)
    assert terminal.vote(presentation, 2)["ok"]
    later = terminal.watch()
    assert terminal.vote(presentation, 5)["code"] == "voted"
    bench.client.act(1, "abort")
    assert terminal.vote(presentation, 2)["ok"]
    assert not terminal.vote(later, 2)["ok"]
    assert [vote["score"] for vote in votes_on(bench, presentation)] == [2]
    assert votes_on(bench, later) == []


def test_seats_go_at_their_own_pace_and_cannot_vote_for_each_other(bench, terminal):
    neighbour = bench.subject_at(2)
    presentation = terminal.watch()
    neighbour.rate(1)
    neighbour.watch()
    assert neighbour.vote(presentation, 1)["code"] == "stale"
    assert [bench.seat(number).rated for number in (1, 2)] == [0, 1]


def test_a_vote_that_cannot_be_stored_is_not_acknowledged(bench, terminal):
    presentation = terminal.watch()
    with closing(sqlite3.connect(bench.data.database)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        reply = terminal.vote(presentation, 3)
    assert (reply["ok"], reply["retry"]) == (False, True)
    assert votes_on(bench, presentation) == []
    assert terminal.vote(presentation, 3)["ok"]
    assert len(votes_on(bench, presentation)) == 1


def test_nonsense_is_answered_and_the_link_stays(terminal):
    for text in ("", "[]", "{", '{"type": "dance"}', "[" * 5000, b"\xff"):
        terminal.link.send(text)
        while (reply := terminal.hear())["type"] != "reply":
            pass
        assert reply["code"] == "malformed"
    terminal.rate(3)


def test_nothing_that_reaches_a_terminal_names_a_file_source_or_hrc(bench, terminal):
    for _ in range(9):
        terminal.rate(3)
    terminal.until(phase="finished")
    manifest = call(bench, "GET", "/api/v1/clips", terminal.token)
    clips = [clip["id"] for clip in manifest.json()["clips"]]
    answers = [call(bench, "GET", f"/api/v1/clips/{clip}/0", terminal.token) for clip in clips]
    answers += [manifest, call(bench, "GET", f"/api/v1/clips/{clips[0]}/9", terminal.token)]
    heard = [*terminal.heard, *(f"{each.headers} {each.text}" for each in answers)]
    assert len(clips) == 9
    assert clips == sorted(clips)
    assert not [
        text for text in heard if any(word in text for word in ("secret", "scene0", "ladder"))
    ]


def test_each_token_opens_its_own_door_only(bench):
    tokens = {name: bench.data.token(name) for name in ("control", "sync", "seat-1")}
    doors = {"control": "control/status", "sync": "sync/records", "seat-1": "clips"}
    for door, path in doors.items():
        for name, token in {**tokens, "none": None, "wrong": "x"}.items():
            status = call(bench, "GET", f"/api/v1/{path}", token).status_code
            assert status == (200 if name == door else 401), (door, name)
    with pytest.raises(ConnectionClosed, match="4003"):
        bench.terminal(bench.url().replace(tokens["seat-1"], tokens["control"])).hear()
    assert not [token for token in tokens.values() if token in bench.log.read_text()]


def test_a_second_page_takes_the_seat_over_where_it_was(bench, terminal):
    presentation = terminal.watch()
    second = bench.terminal(bench.page_url(1))
    assert second.until(phase="voting")["presentation"] == presentation
    with pytest.raises(ConnectionClosed, match="4001"):
        terminal.until(phase="never")
    assert second.vote(presentation, 3)["ok"]


def test_the_feed_gives_every_record_once_and_no_personal_details(bench, terminal):
    bench.client.enrol({"age": 47, "gender": "a private word"})
    terminal.rate(3)
    paged, page = [], {"cursor": 0, "more": True}
    while page["more"]:
        query = {"after": page["cursor"], "limit": 50}
        page = call(bench, "GET", "/api/v1/sync/records", bench.data.token("sync"), params=query)
        page = page.json()
        paged += page["records"]
    with closing(sqlite3.connect(bench.data.database)) as store:
        rows = store.execute("SELECT seq, body FROM records WHERE seq <= ?", [page["cursor"]])
        stored = {seq: json.loads(body) for seq, body in rows}
    assert [(entry["seq"], entry["record"]) for entry in paged] == sorted(stored.items())
    kinds = {"experiment", "device", "subject", "run", "presentation", "playback", "vote"}
    assert kinds <= {entry["kind"] for entry in paged}
    assert "a private word" not in json.dumps(paged)


@pytest.mark.parametrize(
    ("path", "body", "status", "code"),
    [
        ("runs", {"seats": {"2": "nobody"}}, 404, "unknown"),
        ("seats/9/pause", {}, 404, "unknown"),
        ("seats/2/pause", {}, 409, "idle"),
        ("seats/1/phone", {"serial": "none"}, 409, "no-spare"),
        ("subjects", {"details": {"age": -1}}, 422, "malformed"),
    ],
)
def test_a_wrong_request_gets_its_cause_and_remedy(bench, path, body, status, code):
    answer = call(bench, "POST", f"/api/v1/control/{path}", bench.data.token("control"), json=body)
    assert (answer.status_code, answer.json()["code"]) == (status, code)
    assert answer.json()["cause"]
    assert answer.json()["remedy"]


def fitting_messages(view):
    """What a page may send in this view. The first moves the run on."""
    turn, shown = {"turn": view.get("turn")}, {"presentation": view.get("presentation")}
    playback = COMPLETED | {"frames_expected": 3, "frames_dropped": 0, "stalls": 0, "seconds": 0.1}
    onward = {
        "playing": {"type": "played", **shown, "playback": playback, "earlier": []},
        "voting": {"type": "vote", **shown, "answers": {"quality": 3}, "seconds": 1, "skip": False},
    }.get(view["phase"], {"type": "press", **turn, "answers": {}, "subject": None})
    state = {"type": "state", "loading": {"ready": True}, "visible": True, "pattern": None}
    others = [{"type": "replay", **shown, "choice": 0}, {"type": "toggle", **shown, "picture": 1}]
    return [onward, onward, onward, state, *others]


@pytest.mark.timeout(420 * fuzzing.TIMES)
def test_a_damaged_message_is_taken_or_refused(bench, terminal):
    def attempt(chance):
        nonlocal terminal
        terminal.loaded()
        if not bench.client.status().seats[0].busy:
            terminal.close()
            terminal = bench.subject_at(1)
        messages = fitting_messages(terminal.view)
        message = chance.choice(messages) | {"id": "damaged"}
        if chance.random() < 0.2:
            terminal.link.send(fuzzing.damaged_text(chance, json.dumps(message)))
        else:
            terminal.link.send(json.dumps(fuzzing.damaged_values(chance, message)))
        while (reply := terminal.hear())["type"] != "reply":
            pass
        assert not reply["retry"], message
        if chance.random() < 0.1:
            assert not terminal.ask(messages[0].pop("type"), **messages[0])["retry"]

    assert fuzzing.faults_of("terminal", 60, attempt, refusals=()) == []
