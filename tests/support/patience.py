"""Longer limits for a forked daemon, whose test must not take a busy machine for a bad device."""

from devices.phones import vlc_player
from devices.serial_link import SerialLink
from station.daemon.supervisors import meter_log
from tests.support.waiting import LIMIT_S


def wait_for_slow_devices(but=()):
    """The serial devices whose names begin with `but` keep their time-outs."""
    listen = SerialLink.listen

    def listen_longer(link, find, seconds):
        return listen(link, find, seconds if link.name.startswith(but) else LIMIT_S)

    SerialLink.listen = listen_longer
    meter_log._STALE_AFTER_S = vlc_player.UNWATCHED_SECONDS = LIMIT_S
