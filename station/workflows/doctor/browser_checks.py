"""Whether the seats that are browsers get an address at which they can store clips."""

import re
from urllib.parse import urlsplit

from station.config import StationConfig
from station.workflows.doctor.examination import CheckResult, mend, note

_NEXT = "`station selftest playback` tests each browser."


def check_browser_seats(config: StationConfig) -> CheckResult:
    server = config.server
    address = server.address(server.tls.port if server.tls else server.port)
    if re.fullmatch(r"localhost|127\..*|::1", urlsplit(address).hostname or ""):
        return note(
            f"Only a browser on this computer can be a screen, at {address}. For other devices, "
            f"set `host` under [server] and `automatic = true` under [server.tls]. {_NEXT}"
        )
    if not address.startswith("https://"):
        return mend(
            f"{address} is not a secure address, so a browser can store no clips there. "
            "Set `automatic = true` under [server.tls]."
        )
    if server.tls and server.tls.automatic:
        trust = f"Each device must first trust {address}/api/v1/certificate."
        return note(f"Browsers can be screens at {address}. {trust} {_NEXT}")
    return note(f"Browsers that trust its certificate can be screens at {address}. {_NEXT}")
