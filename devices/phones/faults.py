"""adb's states and errors, put into words for a technician."""

from adbutils.errors import AdbConnectionError, AdbTimeout

from devices.errors import DeviceError

_RECONNECT = "Check its cable or its Wi-Fi, and connect it again."
AUTO_BLOCKER = "On a Samsung, switch Auto Blocker off: it stops debugging."
_CUT_OFF = ("closed", "connection closed", "Unknown data")

_STATES = {
    "unauthorized": (
        "has not authorised this computer",
        'Unlock it, tick "Always allow from this computer" and tap Allow.',
    ),
    "offline": ("is offline", f"{_RECONNECT} {AUTO_BLOCKER}"),
    "no permissions": (
        "cannot be opened: this user has no permission for its USB device",
        "Install the udev rules for Android, join the plugdev group and plug it in again.",
    ),
    "authorizing": ("is still being authorised", "Wait a moment, and look at its screen."),
    "connecting": ("is still connecting", "Wait a moment."),
}


def state_problem(serial: str, state: str) -> str | None:
    """One sentence on why a phone in this state cannot be used; None if it can."""
    if state == "device":
        return None
    cause, remedy = _STATES.get(state, (f"is in {state} mode", "Restart it into Android."))
    return f"Phone {serial} {cause}; {remedy[0].lower()}{remedy[1:]}"


def phone_fault(serial: str, port: int, doing: str, error: Exception) -> DeviceError:
    if isinstance(error, AdbConnectionError):
        return DeviceError(
            f"Phone {serial} cannot be reached: no adb server answers on port {port}",
            "Start the adb server again.",
        )
    if isinstance(error, AdbTimeout | TimeoutError):
        return DeviceError(
            f"Phone {serial} stopped answering while {doing}",
            "Connect it again; if that does not help, restart it.",
        )
    # Only the first argument: adbutils may add the command line, which can hold a secret.
    text = str(error.args[0]) if error.args else ""
    if text.startswith("device") and "not found" in text:
        return DeviceError(f"Phone {serial} is not connected", f"{_RECONNECT} {AUTO_BLOCKER}")
    for state, (cause, remedy) in _STATES.items():
        # adb's list says "no permissions" where its errors say "insufficient permissions".
        if state in text.replace("insufficient", "no"):
            return DeviceError(f"Phone {serial} {cause}", remedy)
    if isinstance(error, OSError | EOFError) or text.startswith(_CUT_OFF):
        return DeviceError(f"Phone {serial} was disconnected while {doing}", _RECONNECT)
    return DeviceError(f"Phone {serial} failed while {doing}: {text}", _RECONNECT)


def server_fault(port: int) -> DeviceError:
    return DeviceError(
        f"The adb server on port {port} does not answer", "Start the adb server again."
    )
