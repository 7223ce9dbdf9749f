"""A station with TLS, as its phones, its technician and an archive meet it."""

import socket
import subprocess

import httpx
import pytest

from station.config import ServerConfig, TlsConfig, load_station
from station.daemon.ports import certificate_warning, open_ports
from station.errors import InputError, SeveralErrors
from station.workflows.demo.bench import write_toml
from tests.support.commands import in_process
from tests.support.experiments import small_experiment
from tests.support.guarded import certificate
from tests.support.stations import run, scores

MARKUP = "<img src=x onerror='window.ran=1'> <b>&amp;</b>"
INJECT = """async (markup) => {
  const holder = Object.assign(document.createElement("div"), { innerHTML: markup });
  await new Promise((resolve) => holder.firstChild.addEventListener("error", resolve));
  return window.ran;
}"""
LOSE_VOTES = """() => {
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (text) {
    if (JSON.parse(text).type === "vote") window.lost = true;
    else send.call(this, text);
  };
}"""


def test_a_phone_on_adb_votes_through_a_rotation_and_sync_pulls_it_over_tls(
    make_inner_bench, make_browser, tmp_path
):
    bench = make_inner_bench()
    bench.station["server"] |= {"host": "127.0.0.2", "tls": certificate(tmp_path)}
    bench.serve(small_experiment(tmp_path, 1, 2, instructions=[MARKUP]))
    browser = make_browser().open(first_url := bench.page_url(1))
    assert browser.page.evaluate("isSecureContext")
    bench.begin(1)
    browser.confirm_id()
    browser.sees("instructions")
    assert MARKUP in browser.page.inner_text("main")
    assert browser.page.evaluate(INJECT, MARKUP) is None
    browser.go_on("instructions")
    browser.page.evaluate(LOSE_VOTES)
    browser.start_clip()
    browser.vote("Good")
    browser.page.wait_for_function("window.lost")

    run("rotate", "all", "--station", bench.station_file)
    browser.sees("unknown")
    assert bench.records("vote") == []
    bench.wait_for(lambda: bench.page_url(1) != first_url, "the page with its new token")
    browser.open(bench.page_url(1))
    assert bench.until_recorded("vote")["score"] == 4

    with pytest.raises(httpx.ConnectError):
        bench.http.get(f"http://127.0.0.2:{bench.port}/")
    address, archive = f"https://127.0.0.2:{bench.runtime.ports.public}", tmp_path / "archive"
    sync = "sync", address, "--token-file", bench.data.token_file("sync"), "--into", archive
    assert "Give --ca-file its certificate" in run(*sync, status=1)
    assert "contains no certificate" in run(*sync, "--ca-file", tmp_path / "station.key", status=2)
    bundle = tmp_path / "bundle.pem"
    bundle.write_bytes("# Zürich\n".encode() + (tmp_path / "station.crt").read_bytes())
    run(*sync, "--ca-file", bundle)
    assert list(scores(archive).values()) == [{"sim1": [4]}]


def test_loopback_answers_for_adb_whatever_the_host():
    with open_ports(ServerConfig(host="127.0.0.2", port=0)) as ports:
        for host in ("127.0.0.1", "127.0.0.2"):
            with socket.create_connection((host, ports.local)) as connection:
                assert connection.getpeername() == (host, ports.public)


def open_with(folder, **server):
    write_toml(folder / "s.toml", {"setup": "mobile", "seats": 1, "server": {"port": 0} | server})
    with open_ports(load_station(folder / "s.toml").server):
        pass


def test_each_fault_of_a_certificate_is_named(tmp_path):
    good, other = certificate(tmp_path), certificate(tmp_path, "other")
    locked = certificate(tmp_path, "locked", "-passout", "pass:hush")
    (tmp_path / other["key"]).chmod(0o644)
    for tls, words in [
        (good | {"certificate": "none.crt"}, "Cannot read .*none.crt: No such file"),
        (good | {"key": "~nobody-at-all/key"}, "Cannot read .*key: No such file"),
        (good | {"key": other["key"]}, "not a certificate and its key"),
        (good | {"certificate": "s.toml"}, "not a certificate and its key"),
        (locked, "has a password"),
        (other, "Every user may read"),
    ]:
        with pytest.raises(InputError, match=words):
            open_with(tmp_path, tls=tls)
    with pytest.raises(SeveralErrors, match="another `port`"):
        open_with(tmp_path, port=8910, tls=good | {"port": 8910})
    with pytest.raises(SeveralErrors, match='write it like "https://'):
        open_with(tmp_path, public_url="http://lab:8910", tls=good)


def dated(folder, first_year, last_year, *, by_itself):
    """Only `openssl ca` sets both dates in every version."""
    certificate(folder, "issuer")
    (folder / "index").write_text("")
    (folder / "ca.cnf").write_text(
        "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\n"
        "default_md=sha256\npolicy=any\n[any]\ncommonName=supplied\n"
    )
    signer = "-selfsign -keyfile d.key" if by_itself else "-cert issuer.crt -keyfile issuer.key"
    for command in (
        "req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=dated "
        "-keyout d.key -out d.csr",
        f"ca -batch -config ca.cnf -in d.csr -out d.crt {signer} "
        f"-startdate {first_year}0101000000Z -enddate {last_year}0101000000Z",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return {"certificate": str(folder / "d.crt"), "key": str(folder / "d.key"), "port": 0}


@pytest.mark.parametrize("by_itself", [True, False])
def test_a_certificate_s_dates_are_judged_whoever_issued_it(tmp_path, by_itself):
    def warning(*years):
        return certificate_warning(TlsConfig(**dated(tmp_path, *years, by_itself=by_itself)))

    assert "d.crt has expired" in warning(2001, 2002)
    assert "d.crt is not valid yet" in warning(2201, 2202)
    assert warning(2001, 2202) is None


def test_a_daemon_with_an_expired_certificate_serves_and_says_so(make_inner_bench, tmp_path):
    bench = make_inner_bench("mobile", [])
    bench.station["server"]["tls"] = dated(tmp_path, 2001, 2002, by_itself=True)
    bench.serve(small_experiment(tmp_path))
    assert "Renew it" in bench.until_alert("has expired")


def test_the_doctor_finds_an_expired_certificate(make_bench, tmp_path):
    bench = make_bench("mobile", [], screen=None)
    bench.station["server"]["tls"] = dated(tmp_path, 2001, 2002, by_itself=True)
    write_toml(bench.station_file, bench.station)
    printed = in_process("doctor", "--station", bench.station_file, status=1).out
    assert any(line.startswith("FIX") and "has expired" in line for line in printed.splitlines())
