"""adb's states and errors, put into words for a technician."""

from adbutils.errors import AdbConnectionError, AdbTimeout

from devices.errors import DeviceError

_RECONNECT = "Check its cable or its Wi-Fi, and connect it again."

_STATES = {
    "unauthorized": (
        "has not authorised this computer",
        'Unlock it, tick "Always allow from this computer" and tap Allow.',
    ),
    "offline": ("is offline", _RECONNECT),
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
            f"Phone {serial} is out of reach: no adb server answers on port {port}",
            "Start the adb server again.",
        )
    if isinstance(error, AdbTimeout | TimeoutError):
        return DeviceError(
            f"Phone {serial} stopped answering while {doing}",
            "Connect it again; if that does not help, restart it.",
        )
    # Only the first argument: adbutils may add the command line, which can hold a secret.
    text = str(error.args[0]) if error.args else ""
    for state, (cause, remedy) in _STATES.items():
        if state in text:
            return DeviceError(f"Phone {serial} {cause}", remedy)
    if text.startswith("device") and "not found" in text:
        return DeviceError(f"Phone {serial} is not connected", _RECONNECT)
    if isinstance(error, OSError | EOFError) or text.startswith(("closed", "Unknown data")):
        return DeviceError(f"Phone {serial} was disconnected while {doing}", _RECONNECT)
    return DeviceError(f"Phone {serial} failed while {doing}: {text}", _RECONNECT)


def server_fault(port: int) -> DeviceError:
    return DeviceError(
        f"The adb server on port {port} does not answer", "Start the adb server again."
    )
