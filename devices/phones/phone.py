"""One Android phone."""

import re
import shlex
from collections.abc import Mapping

from devices.phones import parsing, preparing
from devices.phones.models import BROWSER, PhoneHealth, PhoneIdentity, PhoneSetup
from devices.phones.shell import PhoneShell
from devices.phones.state import FOCUS_QUERY
from devices.settings import Setting

_SIMULATION_PROPERTIES = ("ro.vqstation.simulated", "ro.kernel.qemu", "ro.boot.qemu")
_BROWSER_ICON = f"{BROWSER}/com.google.android.apps.chrome.Main"
# Chrome keeps one tab for each application id, and opens a new one for an intent without.
_OUR_TAB = "--es com.android.browser.application_id vq-station"


class Phone:
    """One Android phone. It holds no state of its own, so it stays valid across reconnections."""

    def __init__(self, shell: PhoneShell) -> None:
        self.shell = shell
        self.serial = shell.serial

    def identity(self) -> PhoneIdentity:
        getprop, display = self.shell.run("identifying it", ["getprop", "dumpsys display"])
        properties = parsing.parse_properties(getprop.text)
        panel = parsing.parse_panel(display.text)
        sdk = properties.get("ro.build.version.sdk", "")
        width, height = panel.size or (None, None)
        drawn_width, drawn_height = panel.drawn_size or (None, None)
        return PhoneIdentity(
            manufacturer=properties.get("ro.product.manufacturer"),
            model=properties.get("ro.product.model"),
            android=properties.get("ro.build.version.release"),
            api_level=int(sdk) if sdk.isdecimal() else None,
            width=width,
            height=height,
            diagonal_inches=panel.diagonal_inches,
            refresh_rate=panel.refresh_rate,
            simulated=any(properties.get(name) == "1" for name in _SIMULATION_PROPERTIES),
            drawn_width=drawn_width,
            drawn_height=drawn_height,
            mode_refresh_rate=panel.mode_rate,
        )

    def fingerprint(self) -> str | None:
        """A value that is the same on every link to this phone, until it restarts. None: unknown.

        The serial number will not do, since cheap phones can share one.
        """
        queries = ["cat /proc/sys/kernel/random/boot_id", "settings get secure android_id"]
        for reply in self.shell.run("reading its ID", queries):
            if re.fullmatch(r"[0-9a-f-]{12,}", reply.text.strip()):
                return reply.text.strip()
        return None

    def focus(self) -> str | None:
        """The title of the window in front: package/activity for an app."""
        (window,) = self.shell.run("looking at its screen", [FOCUS_QUERY])
        return parsing.parse_focus(window.text)

    def original_settings(self, setup: PhoneSetup) -> dict[str, str | None]:
        """All that `prepare` may change, for `restore`. None stands for a key that is not set."""
        return preparing.original_settings(self.shell, setup)

    def prepare(self, setup: PhoneSetup) -> list[Setting]:
        """Write what is off, and report the effective state that follows."""
        return preparing.prepare(self.shell, setup)

    def require_writable(self) -> None:
        preparing.require_writable(self.shell)

    def dim(self) -> float | None:
        """Halve the brightness briefly. Returns the share it fell to, or None if it did not."""
        return preparing.dim(self.shell)

    def has_app(self, package: str) -> bool:
        (reply,) = self.shell.run("looking for an app", [f"pm path {package}"])
        return "package:" in reply.text

    def verify(self, setup: PhoneSetup) -> list[Setting]:
        """Check the settings without writing any.

        Read only. A setting that has drifted comes back as refused, with what was found.
        """
        return preparing.verify(self.shell, setup)

    def restore(self, original: Mapping[str, str | None]) -> None:
        """Put the original settings back. Tries every one, then raises if some did not go back."""
        preparing.restore(self.shell, original)

    def health(self) -> PhoneHealth:
        services = ("battery", "thermalservice", "audio", "power")
        battery_dump, thermal, audio, power, window = self.shell.run(
            "checking its health", [*(f"dumpsys {service}" for service in services), FOCUS_QUERY]
        )
        battery = parsing.parse_battery(battery_dump.text)
        focus = parsing.parse_focus(window.text)
        temperature = battery.temperature_c
        if temperature is None:
            temperature = parsing.parse_temperatures(thermal.text).get("battery")
        return PhoneHealth(
            battery_percent=battery.percent,
            charging=battery.charging,
            temperature_c=temperature,
            thermal_status=parsing.parse_thermal_status(thermal.text),
            headphones=parsing.parse_headphones(audio.text),
            awake=parsing.parse_power(power.text).awake,
            foreground=focus and focus.partition("/")[0],
        )

    def free_bytes(self) -> int:
        output = self.shell.require("measuring its free space", "df -k /sdcard/")
        free = parsing.parse_free_bytes(output)
        if free is None:
            raise self.shell.error("does not report its free space", "Unlock it and try again.")
        return free

    def reverse(self, phone_port: int, host_port: int) -> None:
        """Forward the phone's localhost port to the station's, for as long as this link lasts.

        The adb server aborts if an app dials a port while that is being closed or led elsewhere.
        """
        with self.shell.device(f"opening its port {phone_port}") as device:
            device.reverse(f"tcp:{phone_port}", f"tcp:{host_port}")

    def open_page(self, url: str) -> None:
        # By package: from Android 13, the activity behind Chrome's icon takes no address.
        self._start_browser(
            f"-p {BROWSER} -a android.intent.action.VIEW -d {shlex.quote(url)} {_OUR_TAB}"
        )

    def bring_browser_to_front(self) -> None:
        """Bring the browser to the front as a tap on its icon does, leaving the page as it is."""
        self._start_browser(
            f"-n {_BROWSER_ICON} -a android.intent.action.MAIN -c android.intent.category.LAUNCHER"
        )

    def _start_browser(self, intent: str) -> None:
        (reply,) = self.shell.run("starting Chrome", [f"am start {intent}"])
        if reply.failed:  # The reply repeats the URL and its secret, so it is not quoted.
            raise self.shell.error(
                "could not start Chrome",
                "Install or enable Google Chrome, and open it once to pass its welcome screens.",
            )
