"""Android phones, through ADB.

Calls block and each has a deadline. Every fault is a `DeviceError` that names the phone.
"""

from devices.phones.bridge import AdbBridge, Attached
from devices.phones.models import PhoneHealth, PhoneIdentity, PhoneSetup
from devices.phones.phone import Phone
from devices.phones.server import AdbServer
from devices.phones.vlc_player import PhoneVlc

__all__ = [
    "AdbBridge",
    "AdbServer",
    "Attached",
    "Phone",
    "PhoneHealth",
    "PhoneIdentity",
    "PhoneSetup",
    "PhoneVlc",
]
