import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from adbutils import AdbError

from devices.errors import DeviceError
from devices.phones import AdbBridge, AdbServer, PhoneSetup, shell
from devices.phones.bridge import parse_devices
from devices.phones.faults import phone_fault, state_problem
from devices.sim.ports import free_port
from tests.support.processes import listening
from tests.support.waiting import LIMIT_S, wait_for

CALLS = {
    "identity": lambda phone: phone.identity(),
    "health": lambda phone: phone.health(),
    "prepare": lambda phone: phone.prepare(PhoneSetup()),
    "restore": lambda phone: phone.restore({"system/user_rotation": "1"}),
    "free_bytes": lambda phone: phone.free_bytes(),
    "open_page": lambda phone: phone.open_page("http://localhost:8000/"),
}
ALL_CALLS = [*CALLS.values(), lambda phone: phone.reverse(8000, 8000)]


def assert_every_call_fails(phone, words):
    for call in ALL_CALLS:
        with pytest.raises(DeviceError, match=f"Phone {phone.serial} .*{words}"):
            call(phone)


def test_an_unauthorised_phone_says_what_to_tap_and_then_works(bench):
    simulated = bench.new_phone(authorised=False)
    phone = bench.bridge.phone(simulated.address)

    bench.bridge.connect(simulated.address)

    assert "tap Allow" in bench.wait_for_problem(simulated, "has not authorised")
    assert_every_call_fails(phone, "tap Allow")
    bench.bridge.connect(simulated.address)  # Asking again leaves the dialog standing.
    simulated.authorise()
    bench.wait_until_usable(simulated)
    assert phone.identity().model == "Sim 14"


def test_an_unplugged_phone_is_offline_and_comes_back_on_a_new_link(bench):
    simulated, phone = bench.attach()
    other, other_phone = bench.attach("android8")
    before, other_before = bench.entry(simulated), bench.entry(other)

    simulated.unplug()

    assert "cable" in bench.wait_for_problem(simulated, "is offline")
    assert_every_call_fails(phone, "is offline")
    assert other_phone.health().awake
    assert bench.plug_in(simulated).link != before.link
    assert phone.health().awake
    assert bench.entry(other) == other_before


def test_a_link_that_the_server_mends_between_two_looks_counts_as_new(bench):
    simulated, phone = bench.attach()
    before = bench.entry(simulated)

    def answers():
        try:
            return phone.health().awake
        except DeviceError:
            return False

    simulated.unplug()
    simulated.plug_in()
    wait_for(answers, "the server's own reconnection")

    assert bench.wait_until_usable(simulated).link != before.link


def test_connecting_again_keeps_a_good_link(bench):
    simulated, _ = bench.attach()
    before = bench.entry(simulated)

    assert bench.plug_in(simulated) == before


def test_a_phone_that_was_never_attached(bench):
    simulated = bench.new_phone()
    simulated.unplug()

    assert_every_call_fails(bench.bridge.phone(simulated.address), "is not connected")
    with pytest.raises(DeviceError, match=r"cannot be reached.*wireless debugging"):
        bench.bridge.connect(simulated.address)


def test_usb_states_in_the_servers_list():
    """Only a USB device can be in these, so the list is a sample."""
    listing = (
        "R58M1        no permissions (user in plugdev group; are your udev rules wrong?); "
        "see [http://developer.android.com/tools/device.html] usb:1-2 transport_id:7\n"
        "(no serial number)     recovery usb:1-3 transport_id:8\n"
        "0A1B2C       device usb:1-4 product:p model:Pixel_7 device:d transport_id:12\n"
    )

    forbidden, recovering, good = parse_devices(listing)

    assert (forbidden.serial, forbidden.transport_id) == ("R58M1", "7")
    assert "udev rules" in state_problem(forbidden.serial, forbidden.state)
    assert "in recovery mode; restart it" in state_problem(recovering.serial, recovering.state)
    assert (good.transport_id, state_problem(good.serial, good.state)) == ("12", None)


def test_a_call_to_a_phone_without_usb_permission():
    error = AdbError("insufficient permissions for device: user in plugdev group")

    assert "Install the udev rules" in phone_fault("R58M1", 1, "testing", error).remedy


@pytest.mark.parametrize("call", CALLS)
def test_a_hung_shell_hits_the_deadline(bench, monkeypatch, call):
    simulated, phone = bench.attach()
    simulated.shell_hangs = True

    with monkeypatch.context() as patch:
        patch.setattr(shell, "ANSWER_SECONDS", 0.2)
        with pytest.raises(DeviceError, match="stopped answering while"):
            CALLS[call](phone)

    simulated.shell_hangs = False
    assert phone.health().awake


def test_a_hung_phone_holds_up_no_other_and_unplugging_ends_its_call(bench):
    hung, hung_phone = bench.attach()
    _, phone = bench.attach()
    hung.shell_hangs = True

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(hung_phone.health)
        assert phone.prepare(PhoneSetup(shows_stimuli=False))
        assert not waiting.done()
        hung.unplug()
        with pytest.raises(DeviceError, match=r"disconnected|offline"):
            waiting.result()


def test_the_servers_death_is_reported_and_a_new_one_gives_new_links(own_bench):
    simulated, phone = own_bench.attach()
    before = own_bench.entry(simulated)

    own_bench.server.stop()

    with pytest.raises(DeviceError, match="does not answer"):
        own_bench.bridge.attached()
    with pytest.raises(DeviceError, match="no adb server"):
        own_bench.bridge.connect(simulated.address)
    assert_every_call_fails(phone, "no adb server")
    assert not listening(own_bench.server.port)

    own_bench.server.start()
    assert own_bench.bridge.attached() == []
    assert own_bench.plug_in(simulated).link != before.link
    assert phone.health().awake


def test_a_closed_server_is_not_started_again(own_bench):
    own_bench.server.close()
    with pytest.raises(DeviceError, match="has been closed"):
        own_bench.server.start()
    assert not listening(own_bench.server.port)


def test_a_server_replaced_between_two_looks_gives_new_links(own_bench):
    simulated, _ = own_bench.attach()
    before = own_bench.entry(simulated)

    own_bench.server.stop()
    own_bench.server.start()

    assert own_bench.plug_in(simulated).link != before.link


def test_a_server_started_by_someone_else_is_used_and_left_running(bench):
    simulated, _ = bench.attach()
    guest = AdbServer(bench.server.port, isolated=True)

    guest.start()
    guest.stop()

    assert simulated.address in [e.serial for e in AdbBridge(guest.port).attached()]


def test_a_port_held_by_another_program():
    with socket.create_server(("127.0.0.1", 0)) as holder, ThreadPoolExecutor() as pool:
        starting = pool.submit(AdbServer(holder.getsockname()[1], isolated=True).start)
        with holder.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            with pytest.raises(DeviceError, match="is not an adb server"):
                starting.result()


def test_an_adb_that_cannot_start_gives_its_reason(tmp_path, monkeypatch):
    broken = tmp_path / "adb"
    broken.write_text("#!/bin/sh\necho 'no libusb here' >&2\nexit 1\n")
    broken.chmod(0o755)
    monkeypatch.setenv("ADBUTILS_ADB_PATH", str(broken))

    with pytest.raises(DeviceError, match=r"did not start.*no libusb here"):
        AdbServer(free_port(), isolated=True).start()


@pytest.mark.end_to_end
def test_an_isolated_server_ends_with_a_killed_owner():
    port = free_port()
    script = (
        "import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN)\n"
        "from devices.phones import server\n"
        f"server._START_SECONDS = server._ANSWER_SECONDS = {LIMIT_S}\n"
        f"adb = server.AdbServer({port}, isolated=True)\n"
        "adb.start(); print('started', flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as owner:
        assert owner.stdout.readline() == b"started\n"
        assert listening(port)
        owner.kill()

    wait_for(lambda: not listening(port), "the server to end")
