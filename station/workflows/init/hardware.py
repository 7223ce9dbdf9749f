"""Finding the phones and serial ports that are plugged in. It sets nothing, and opens no port."""

from dataclasses import dataclass, field

from devices.errors import DeviceError
from devices.serial_ports import SerialPort, serial_ports
from station.config import PhonesConfig
from station.workflows.doctor.phones import attached_phones, model_of

_TABLES = {
    "pr655": "photometer",
    "ca410": "photometer",
    "cr100": "photometer",
    "dt8852": "sound_meter",
}


@dataclass
class FoundHardware:
    """What was found, and the problems that were met on the way."""

    ports: list[SerialPort]
    phones: dict[str, str] = field(default_factory=dict)
    """Each phone's model, by serial."""
    problems: list[str] = field(default_factory=list)

    def port_for(self, table: str) -> tuple[str, str] | None:
        """The likeliest driver and port for a meter's table."""
        for port in sorted(self.ports, key=lambda port: port.by_chip_alone):
            if port.drivers and _TABLES.get(port.drivers[0], "meter") == table:
                return port.drivers[0], port.path
        return None


def find_hardware(config: PhonesConfig) -> FoundHardware:
    found = FoundHardware(serial_ports())
    if not config.adb:
        return found

    def note(error: DeviceError) -> None:
        found.problems.append(str(error))

    try:
        with attached_phones(config, note) as (bridge, attached):
            for each in attached:
                found.phones[each.serial] = "not ready"
                if each.problem:
                    found.problems.append(each.problem)
                    continue
                try:
                    identity = bridge.phone(each.serial).identity()
                except DeviceError as error:
                    note(error)
                    continue
                model = model_of(identity)
                found.phones[each.serial] = f"{model} (simulated)" if identity.simulated else model
    except DeviceError as error:
        note(error)
    return found


def likely_use(port: SerialPort) -> str:
    """A sentence on which driver may suit a port."""
    if not port.drivers:
        return "It does not say what is connected to it."
    drivers = " or ".join(f'"{name}"' for name in port.drivers)
    if port.by_chip_alone:
        return f"Perhaps driver {drivers}, or a serial adapter for another device."
    return f"Likely driver {drivers}."
