"""The connection to an LG webOS TV, through bscpylgtv."""

import asyncio
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bscpylgtv import WebOsClient
from bscpylgtv.exceptions import PyLGTVCmdException, PyLGTVPairException
from websockets.exceptions import WebSocketException

from devices.displays.pace import Pace
from devices.errors import DeviceError
from devices.redaction import zeroed
from devices.serial_link import UnreachableError
from devices.transcript import record

PAIRING_SECONDS = 30
# Unsigned, since webOS 26 rejects the signature that bscpylgtv ships.
_MANIFEST = {
    "manifestVersion": 1,
    "appVersion": "1.1",
    "deviceName": "vq-station",
    "permissions": [
        *("CONTROL_DISPLAY", "CONTROL_INPUT_TV", "CONTROL_POWER", "CONTROL_TV_SCREEN", "LAUNCH"),
        *("READ_APP_STATUS", "READ_INPUT_DEVICE_LIST", "READ_POWER_STATE", "READ_RUNNING_APPS"),
        *("READ_SETTINGS", "READ_UPDATE_INFO", "WRITE_SETTINGS"),
        *("WRITE_NOTIFICATION_ALERT", "WRITE_NOTIFICATION_TOAST"),
    ],
}
_FAILURES = {
    "does not answer": (
        UnreachableError,
        "Check its address and its network cable, and that LG Connect Apps is on in its menu.",
    ),
    "is not paired": (
        DeviceError,
        "Try again, and accept the question on the TV's screen with its remote control.",
    ),
    "sent a reply that is not understood": (DeviceError, "Check that the address is the TV's."),
}


class RequestError(Exception):
    """The TV answered a request with an error."""


class _KeyFile:
    """bscpylgtv's storage: the key that a TV gave at pairing, which only this user may read."""

    def _path(self, host: str) -> Path:
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
        return Path(state, "vq-station", f"webos-{re.sub(r'[^0-9A-Za-z.-]', '_', host)}.key")

    async def get_key(self, host: str) -> str | None:
        try:
            return self._path(host).read_text().strip() or None
        except (OSError, UnicodeDecodeError):
            return None

    async def set_key(self, host: str, key: str) -> None:
        path = self._path(host)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(0o600)
            path.write_text(key)
        except OSError as error:
            raise DeviceError(
                f"The TV's key cannot be kept in {path} ({error.strerror})",
                "Set XDG_STATE_HOME to a folder that you can write to.",
            ) from error

    async def list_keys(self) -> dict[str, str]:
        return {}


class WebOsConnection(WebOsClient):  # type: ignore[misc]
    def __init__(self, name: str, url: str, seconds: float) -> None:
        parts = urlsplit(url)
        host = f"[{parts.hostname}]" if ":" in (parts.hostname or "") else parts.hostname
        super().__init__(
            host,
            timeout_connect=max(1, seconds),
            connect_retry_attempts=1,
            ping_interval=None,
            states=[],
            without_ssl=parts.scheme == "ws",
            storage=_KeyFile(),
        )
        self.port = parts.port or self.port  # type: ignore[has-type]
        self.manifest = _MANIFEST
        self.registering = False
        self.garbled = False
        self._name = name
        self._seconds = seconds

    def registration_msg(self) -> Any:
        self.registering = True
        return super().registration_msg()

    async def consumer_handler(self, ws: object) -> None:
        try:
            await super().consumer_handler(ws)
        except (ValueError, TypeError, AttributeError):  # asyncio would print a traceback.
            self.garbled = True

    async def request(self, uri: str, payload: object = None) -> Any:
        record(self._name, "sent", {"uri": uri, "payload": payload})
        try:
            reply = await asyncio.wait_for(super().request(uri, payload), self._seconds)
        except PyLGTVCmdException as error:
            record(self._name, "received", {"error": error.message})
            if "401 " in str(error.message) and "not registered" in str(error.message):
                raise PyLGTVPairException(error.message) from error
            raise RequestError(error.message) from error
        serial = {"serialNumber": reply["serialNumber"]} if "serialNumber" in reply else {}
        hidden = {key: zeroed(str(value).encode()).decode() for key, value in serial.items()}
        record(self._name, "received", {"payload": reply | hidden})
        return reply


def call(name: str, url: str, pace: Pace, method: str, *arguments: object) -> Any:
    """Connect, call one of bscpylgtv's methods, and hang up.

    A connection is not kept, since a TV drops it without a word when it goes into standby.
    """
    pace.wait_for_turn()
    client = WebOsConnection(name, url, pace.timing.reply)

    async def converse() -> Any:
        await client.async_init()
        try:
            await asyncio.wait_for(client.connect(), min(PAIRING_SECONDS, pace.seconds_left))
            client.registering = False
            async with asyncio.timeout(pace.seconds_left):
                return await getattr(client, method)(*arguments)
        finally:
            await client.disconnect()

    try:
        return asyncio.run(converse())
    except PyLGTVPairException:
        cause = "is not paired"
    except TimeoutError:
        cause = "is not paired" if client.registering else "does not answer"
    except (OSError, WebSocketException, asyncio.CancelledError):  # It cancels on a hang-up.
        cause = "sent a reply that is not understood" if client.garbled else "does not answer"
    except PyLGTVCmdException as error:
        raise RequestError(error.message) from error
    except (ValueError, LookupError, TypeError, AttributeError):
        cause = "sent a reply that is not understood"
    record(name, "failed", cause)
    kind, remedy = _FAILURES[cause]
    raise kind(f"{name} {cause}", remedy)
