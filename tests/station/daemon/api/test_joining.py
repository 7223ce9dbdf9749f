"""Join codes, and tokens while no daemon runs."""

import asyncio
import os

import pytest
from websockets.exceptions import ConnectionClosed

from station.daemon.api.joining import JoinCodes
from station.errors import RefusalError
from station.fileio.data_folder import DataFolder
from station.tui import dialogs
from station.tui.app import StationApp
from tests.support.experiments import small_experiment
from tests.support.guarded import certificate
from tests.support.stations import run
from tests.support.tui import sees, shown


def refusal(codes, code, address="phone"):
    with pytest.raises(RefusalError) as raised:
        codes.opens(code, address)
    return raised.value.code


def test_a_code_lasts_five_minutes_or_until_the_seats_next():
    now = 0
    codes = JoinCodes(lambda: now)
    replaced, first, second = codes.issue(1), codes.issue(1), codes.issue(2)
    now = 299
    assert [codes.opens(each, "phone") for each in (first, second)] == ["seat-1", "seat-2"]
    assert refusal(codes, replaced) == refusal(codes, "") == "bad-code"
    now = 300
    assert refusal(codes, first) == "bad-code"


def test_ten_wrong_codes_bar_that_address_until_a_new_code_is_shown():
    codes = JoinCodes()
    code = codes.issue(1)
    assert [refusal(codes, "a" * 14, "guesser") for _ in range(10)] == ["bad-code"] * 10
    assert refusal(codes, code, "guesser") == "too-fast"
    assert codes.opens(code, "phone") == codes.opens(codes.issue(1), "guesser") == "seat-1"


def test_a_code_gives_its_seat_to_one_phone(make_inner_bench, tmp_path, monkeypatch):
    bench = make_inner_bench("tv", [])
    bench.station["phones"] = {"adb": False}
    bench.station["server"]["tls"] = certificate(tmp_path)
    bench.serve(small_experiment(tmp_path))
    earlier = bench.terminal(bench.url()).loaded()

    def join(url):
        return bench.call("POST", "join", None, json={"code": url.partition("#join=")[2]})

    url = bench.client.join_url(1)
    assert url.startswith(f"https://127.0.0.1:{bench.runtime.ports.public}/#join=")
    assert earlier.token not in url
    assert earlier.ask("ping")["ok"]
    (blocked := bench.data.token_file("seat-1")).unlink()
    blocked.mkdir()
    failed = join(url)
    assert (failed.status_code, str(tmp_path) in failed.text) == (503, False)
    blocked.rmdir()
    assert join(url).json() == {"token": bench.data.token("seat-1")}
    assert (join(url).status_code, join(url).json()["reason"]) == (403, "used")
    assert join("").json()["reason"] == "wrong"
    with pytest.raises(ConnectionClosed, match="4003"):
        earlier.until(phase="never")
    assert bench.terminal(bench.url()).ask("ping")["ok"]
    url = bench.client.join_url(1)
    bench.client.rotate("seat-1")
    assert (join(url).status_code, join(url).json()["reason"]) == (403, "expired")

    async def look():
        monkeypatch.setattr(dialogs, "JOIN_SECONDS", 0.01)
        async with StationApp(bench.client).run_test(size=(80, 24)) as pilot:
            await pilot.press("j")
            await sees(pilot, "This code has expired")
            assert "█" not in shown(pilot)

    asyncio.run(look())


@pytest.fixture
def folder(tmp_path):
    folder = DataFolder(tmp_path)
    for name in ("seat-10", "sync", "seat-2", "control"):
        folder.token(name)
    return folder


def tokens(folder):
    return {path.read_text() for path in folder.path.glob("tokens/*")}


def test_all_tokens_are_rotated_with_no_daemon_for_their_owner_alone(folder):
    before = tokens(folder)
    folder.token_file("sync").chmod(0o644)
    usual = os.umask(0)
    try:
        printed = run("rotate", "all", "--data", folder.path)
    finally:
        os.umask(usual)
    names = [line.partition(":")[0] for line in printed.splitlines()[:4]]
    assert names == ["control", "sync", "seat-2", "seat-10"]
    assert len(tokens(folder) - before) == len(tokens(folder)) == 4
    assert {path.stat().st_mode & 0o777 for path in folder.path.glob("tokens/*")} == {0o600}


def test_a_seats_token_keeps_its_stem_and_another_station_has_another(folder, tmp_path_factory):
    stem, _, secret = folder.token("seat-2").partition(".")
    renewed = folder.renew_token("seat-2")
    assert (renewed.startswith(f"{stem}."), secret in renewed) == (True, False)
    assert not DataFolder(tmp_path_factory.mktemp("other")).token("seat-2").startswith(stem)


def test_a_wrong_name_rotates_nothing_and_is_not_repeated(folder):
    before = tokens(folder)
    printed = run("rotate", "sync", folder.token("control"), "--data", folder.path, status=2)
    assert printed.endswith("Give `all`, or one of: control, sync, seat-2, seat-10.\n")
    assert folder.token("control") not in printed
    assert tokens(folder) == before
    assert "contains no tokens" in run("rotate", "all", "--data", folder.path / "no", status=2)


def test_a_token_that_others_could_read_is_closed_again(folder):
    token, file = folder.token("sync"), folder.token_file("sync")
    file.chmod(0o644)
    file.parent.chmod(0o755)
    assert folder.token("sync") == token
    assert [path.stat().st_mode & 0o777 for path in (file, file.parent)] == [0o600, 0o700]


@pytest.mark.parametrize(
    ("content", "kept"), [(b"A-" * 11 + b"\r\n", True), (b"1234", False), (b"\xff" * 30, False)]
)
def test_a_weak_or_damaged_token_is_replaced(folder, content, kept):
    folder.token_file("sync").write_bytes(content)
    assert (folder.token("sync").encode() == content.strip()) == kept
