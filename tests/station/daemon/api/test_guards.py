"""Scopes, limits and odd requests, against one daemon with no phones."""

import base64
import contextlib
import http.client
import io
import json
import re
import socket

import pytest
from PIL import Image
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import connect

from station.daemon.api import limits
from station.errors import RefusalError
from tests.support.experiments import small_experiment
from tests.support.guarded import InnerBench
from tests.support.stations import run
from tests.support.waiting import wait_for

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    with InnerBench(folder, "mobile", []) as bench:
        bench.station["seats"] = 2
        bench.serve(small_experiment(folder))
        yield bench


@pytest.fixture
def dial(bench):
    """A bare connection, from an address of this machine."""
    with contextlib.ExitStack() as opened:
        yield lambda source="127.0.0.1": opened.enter_context(
            socket.create_connection(("127.0.0.1", bench.port), 60, (source, 0))
        )


def answer(connection, request=b"HEAD / HTTP/1.1\r\nHost: a\r\n\r\n"):
    """The status, or None if the daemon hangs up."""
    with contextlib.suppress(ConnectionError):
        connection.sendall(request)
        if head := connection.recv(4096):
            return int(head.split()[1])
    return None


def test_every_route_refuses_every_token_but_its_own(bench):
    opens = {"control": "control", "sync": "sync", "clips": "seat-1"}
    described = bench.http.get("/openapi.json").json()["paths"]
    assert described.pop("/api/v1/join")
    for path, methods in described.items():
        route = re.sub(r"\{\w+\}", "1", path).removeprefix("/api/v1/")
        for method in methods:
            for token in {None, *opens.values()} - {opens.get(route.partition("/")[0], "a ticket")}:
                assert bench.call(method, route, token).status_code == 401, (path, token)
    assert {m for path, methods in described.items() if "/sync/" in path for m in methods} == {
        "get"
    }


@pytest.mark.parametrize(("name", "path"), [("control", "control/status"), ("sync", "sync/batch")])
def test_a_rotated_token_stops_at_once_and_is_shown_nowhere(bench, name, path):
    before = {each: bench.data.token(each) for each in bench.data.token_names()}
    printed = run("rotate", name, "--data", bench.data.path)
    refusal = bench.call("GET", path, None, headers={"Authorization": f"Bearer {before[name]}"})
    assert (refusal.status_code, bench.call("GET", path, name).status_code) == (401, 200)
    assert [each for each in before if bench.data.token(each) != before[each]] == [name]
    status, feed = bench.client.status(), list(bench.client.feed())
    shown = f"{printed} {refusal.text} {status} {feed} {bench.log.read_text()}"
    assert not [each for each in (*before.values(), bench.data.token(name)) if each[-22:] in shown]


def test_rotating_a_seat_shuts_its_page_out_and_no_other(bench):
    old = bench.url(1)
    first, second = (bench.terminal(bench.url(seat)).loaded() for seat in (1, 2))
    run("rotate", "seat-1", "--data", bench.data.path)
    for shut_out in (first, bench.terminal(old)):
        with pytest.raises(ConnectionClosed, match="4003"):
            shut_out.until(phase="never")
    assert second.ask("ping")["ok"]
    assert bench.terminal(bench.url(1)).ask("ping")["ok"]


@pytest.mark.parametrize("name", ["..%2Faddress", "%2E%2E", "seat-3", "lock"])
def test_only_a_token_can_be_rotated(bench, name):
    files = sorted(bench.data.path.rglob("*"))
    assert bench.call("POST", f"control/tokens/{name}/rotate").status_code in (404, 405)
    assert sorted(bench.data.path.rglob("*")) == files


def test_no_path_leads_out_of_the_clips_or_the_page(bench):
    clip, secret = next(iter(bench.runtime.library.clips)), bench.data.token_file("control")
    paths = [f"/api/v1/clips/{clip}/{index}" for index in (-1, 1, 10**30)]
    for start in ("", "/api/v1/clips", f"/api/v1/clips/{clip}", "/static-offline-docs"):
        for way in ("../config.py", "../" * 20 + str(secret), secret, "secret_0_0.mp4", "a%00"):
            spellings = [way, *(str(way).replace("/", slash) for slash in ("%2f", "%5c", "%252f"))]
            paths += [f"{start}/{each}{end}" for each in spellings for end in ("", "/0")]
    paths += ["/%2e%2e/config.py", "/" + "a" * 5000]
    # httpx would tidy the dots away.
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", bench.port)) as raw:

        def status(path):
            raw.request("GET", path, headers=bench.bearer("seat-1"))
            with raw.getresponse() as response:
                response.read()
                return response.status

        assert [status(f"/api/v1/clips/{clip}/0"), status("/link.js")] == [200, 200]
        assert [path for path in paths if status(path) not in (404, 422)] == []


def test_the_largest_photo_is_taken_and_only_a_picture_replaces_it(bench):
    Image.new("RGB", (8, 8)).save(picture := io.BytesIO(), "JPEG")
    largest = base64.b64encode(picture.getvalue().ljust(3_000_000, b"\0")).decode()
    bench.client.room("description", experiment="XYZ", items={"photo": largest})
    for photo in ("A", "AAAA", largest[:400]):
        with pytest.raises(RefusalError, match="The photo is not an image file"):
            bench.client.room("description", experiment="XYZ", items={"photo": photo})
    assert len(bench.records("room")) == 1
    with pytest.raises(RefusalError, match="A body may have 8388608 bytes"):
        bench.client.room("description", experiment="XYZ", items={"photo": "A" * 2**23})


@pytest.mark.parametrize(("token", "size"), [("control", 2**23 + 1), ("sync", 4097)])
def test_a_large_body_is_refused_before_it_is_sent(bench, dial, token, size):
    head = "POST /api/v1/control/room/description HTTP/1.1\r\nHost: a\r\n"
    head += f"Authorization: Bearer {bench.data.token(token)}\r\nContent-Length: {size}\r\n\r\n"
    assert answer(dial(), head.encode()) == 413


def test_a_body_of_no_stated_length_is_refused_before_its_end(dial):
    head = b"POST /api/v1/join HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n"
    assert answer(dial(), head + b"1001\r\n" + b" " * 0x1001 + b"\r\n") == 413


def test_an_hours_trace_fits_a_message_and_a_larger_one_ends_the_link(bench):
    terminal = bench.terminal(bench.url())
    assert terminal.ask("vote", presentation="a", samples=[100 / 3] * 7200)["code"] == "idle"
    with pytest.raises(ConnectionClosed):
        terminal.ask("ping", padding="a" * limits.LARGEST_MESSAGE)


def test_an_allowance_is_spent_and_comes_back_at_the_stated_rate():
    now = 0
    rates = limits.Rates(lambda: now)
    assert sum(rates.allows("a") for _ in range(6000)) == 5000
    now = 2
    assert sum(rates.allows("a") for _ in range(6000)) == 1000
    now = 1000
    assert sum(rates.allows("a") for _ in range(6000)) == 5000


def test_a_flood_is_refused_and_starves_nobody_else(make_inner_bench, monkeypatch, tmp_path):
    bench = make_inner_bench(profiles=[])
    bench.station["seats"] = 2
    bench.serve(small_experiment(tmp_path))
    flooding, quiet = (bench.terminal(bench.url(seat)).loaded() for seat in (1, 2))
    with monkeypatch.context() as lowered:
        lowered.setattr(limits, "AT_ONCE", 3)
        lowered.setattr(limits, "A_SECOND", 0)
        assert all(flooding.ask("ping")["ok"] for _ in range(3))
        with pytest.raises(ConnectionClosed, match="1013"):
            flooding.ask("ping")
        for token, status in (("sync", 200), (None, 401)):
            answers = [bench.call("GET", "sync/batch?limit=1", token) for _ in range(4)]
            assert [each.status_code for each in answers] == [status] * 3 + [429]
        assert (answers[-1].json()["code"], answers[-1].headers["Retry-After"]) == ("too-fast", "1")
        claim = {"X-Forwarded-For": "127.0.0.9"}
        assert bench.http.get("/", headers=claim).status_code == 429
        with pytest.raises(InvalidStatus, match="403"):
            bench.terminal(bench.url())
        assert quiet.ask("ping")["ok"]
        assert bench.client.status().seats[1].connected


def test_connections_beyond_the_limits_are_closed_and_loopback_keeps_its_own(bench, dial):
    crowd = [dial("127.0.0.2") for _ in range(64)]
    assert [answer(dial("127.0.0.2")), answer(crowd[-1])] == [None, 200]
    crowd += [dial("127.0.0.3") for _ in range(64)]
    assert [answer(dial("127.0.0.4")), answer(crowd[-1]), answer(dial())] == [None, 200, 200]
    crowd[0].close()
    wait_for(lambda: answer(dial("127.0.0.4")), "the place to come free")


def test_loopback_has_a_limit_too(dial, monkeypatch):
    monkeypatch.setattr(limits, "LOCAL_CONNECTIONS", 20)
    crowd = [dial() for _ in range(21)]
    assert [answer(crowd[-1]), answer(crowd[0])] == [None, 200]


def test_a_caller_that_falls_silent_is_dropped_and_a_seat_is_not(bench, dial, monkeypatch):
    # On a busy machine, the daemon may hang up before these two have spoken.
    def seated():
        with contextlib.suppress(WebSocketException, OSError):
            return bench.terminal(bench.url()).loaded()

    def answered():
        return answer(connection := dial()) == 200 and connection

    monkeypatch.setattr(limits, "SILENCE_S", 1.5)
    terminal, used = wait_for(seated, "a terminal"), wait_for(answered, "an answer")
    unfinished = b"POST /api/v1/join HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{"
    silent = {dial(): b"", dial(): b"GET / HT", used: b"GET / HT", dial(): unfinished}
    for connection, sent in silent.items():
        with contextlib.suppress(ConnectionError):
            connection.sendall(sent)
    assert [answer(each, b"") for each in silent] == [None] * 4
    assert terminal.ask("ping")["ok"]


def test_a_wrong_method_names_the_right_one_and_only_the_terminal_is_a_websocket(bench):
    refusal = bench.call("GET", "control/runs")
    assert (refusal.status_code, refusal.headers["Allow"]) == (405, "POST")
    with (
        pytest.raises(InvalidStatus, match="403"),
        connect(f"ws://127.0.0.1:{bench.port}/a", proxy=None),
    ):
        pass


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("control/subjects", {"simulated": 0}),
        ("control/subjects", {"details": {"age": True}}),
        ("control/subjects", {"details": {"consent": "no"}}),
        ("control/subjects", {"name": "\ud800"}),
        ("control/subjects", {"\ud800": 1}),
        ("control/runs", {"seats": {"01": "1"}}),
        ("control/runs", {"seats": {"1": "\ud800"}}),
        ("control/seats/1/phone", {"serial": "\ud800"}),
        ("control/seats/1/release", {"erase": 1}),
        ("control/room/description", {"experiment": "\ud800", "items": {}}),
        ("control/room/description", {"experiment": "XYZ", "items": {"distance_cm": "50"}}),
        ("control/room/description", {"experiment": "XYZ", "items": {"distance_cm": float("nan")}}),
        ("join", {"code": "\ud800"}),
    ],
    ids=ascii,
)
def test_a_value_of_the_wrong_kind_is_malformed(bench, path, body):
    refusal = bench.call("POST", path, content=json.dumps(body), headers=JSON)
    assert (refusal.status_code, refusal.json()["code"]) == (422, "malformed")


def test_half_a_character_does_not_end_a_link(bench):
    terminal = bench.terminal(bench.url()).loaded()
    terminal.link.send(json.dumps({"type": "ping", "id": "\ud800"}))
    while (reply := terminal.hear())["type"] != "reply":
        pass
    assert reply["code"] == "malformed"
    assert terminal.ask("ping")["ok"]


def test_sql_in_a_name_is_only_a_name(bench):
    text = "x'); DROP TABLE records; --"
    subject = bench.client.enrol({"gender": text}, text)
    bench.client.subject(subject, "exclude", reason=text)
    bench.call("GET", "sync/batch", "sync", params={"consumer": text, "limit": 1})
    assert (
        bench.call("GET", "sync/votes.csv", "sync", params={"experiment": "' OR ''='"}).status_code
        == 404
    )
    details = bench.runtime.store.personal_details("XYZ")[subject]
    assert (details.gender, details.exclusion_note) == (text, text)
    assert list(bench.runtime.store.recall("consumers")) == [text]


@pytest.mark.parametrize(
    ("body", "status", "said"),
    [
        (json.dumps(dict.fromkeys(range(500_000), 1)), 413, "10000 commas"),
        (json.dumps(dict.fromkeys(range(9000), 1)), 422, "and 8,995 more"),
        (json.dumps({"k" * 2**22: 1}), 422, "kk…: Extra inputs"),
        ('{"\\ud800": 1}', 422, ""),
        ("[" * 5000 + "]" * 5000, 400, ""),
        (f'{{"name": {"9" * 5000}}}', 400, ""),
    ],
    ids=range(6),
)
def test_a_body_with_too_much_in_it_gets_a_short_answer(bench, body, status, said):
    reply = bench.call("POST", "control/subjects", content=body, headers=JSON)
    assert (reply.status_code, len(reply.content) < 1000) == (status, True)
    assert said in reply.json()["cause"]


def test_a_client_that_reads_only_after_sending_hears_of_too_many_values(bench, dial):
    body = b"," * limits.LARGEST_CONTROL_BODY
    head = "POST /api/v1/control/notes HTTP/1.1\r\nHost: a\r\nConnection: close\r\n"
    head += f"Authorization: Bearer {bench.data.token('control')}\r\n"
    assert answer(dial(), f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body) == 413
