"""The station file: which hardware there is, and where the data goes."""

import os.path
import socket
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from devices import displays, meters
from devices.displays.display import Display, DisplayState
from devices.displays.wake_on_lan import check_mac
from devices.errors import DeviceError
from devices.meters.meter import Meter
from station.errors import InputError
from station.fileio.toml_file import Table, TomlFile, check_table, one_of

LOOPBACK = "127.0.0.1"
MOST_SEATS = 64
MOST_VIEWERS_AT_A_TV = 3
QUANTITIES = {"meter": "lux", "sound_meter": "db", "photometer": "luminance"}
"""What the meter in each table measures."""

Text = Annotated[str, Field(min_length=1)]


def _is_a_path(name: str) -> str:
    if "\0" in name:
        raise ValueError("Give the path of a file")
    return name


FileName = Annotated[Text, AfterValidator(_is_a_path)]
Pixels = Annotated[int, Field(ge=16, le=16384)]


class TlsConfig(Table):
    automatic: bool = False
    """The station makes its own certificate and key, and keeps them in the data folder."""
    certificate: FileName = ""
    key: FileName = ""
    port: int = Field(default=8943, ge=0, le=65535)

    @model_validator(mode="after")
    def _has_one_certificate(self) -> Self:
        if [bool(self.certificate), bool(self.key)] != [not self.automatic] * 2:
            raise ValueError("Give either `certificate` and `key`, or `automatic = true`")
        return self


class ServerConfig(Table):
    host: Text = LOOPBACK
    port: int = Field(default=8910, ge=0, le=65535)
    tls: TlsConfig | None = None
    public_url: str | None = None

    @field_validator("tls")
    @classmethod
    def _has_its_own_port(cls, tls: TlsConfig, info: ValidationInfo) -> TlsConfig:
        if tls.port and tls.port == info.data.get("port"):
            raise ValueError("Give it another `port` than [server]'s, which phones on ADB need")
        return tls

    @field_validator("public_url")
    @classmethod
    def _is_url(cls, url: str, info: ValidationInfo) -> str:
        if info.data.get("tls") and not url.startswith("https://"):
            raise ValueError('With [server.tls], write it like "https://192.168.1.20:8943"')
        if not url.startswith(("http://", "https://")):
            raise ValueError('Write it like "http://192.168.1.20:8910"')
        return url.rstrip("/")

    @property
    def public_host(self) -> str:
        return socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host

    def address(self, port: int) -> str:
        """The address that a browser opens, where the station listens on this port."""
        return self.public_url or self.url(self.public_host, port)

    def url(self, host: str, port: int) -> str:
        scheme = "https" if self.tls else "http"
        return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


class PhonesConfig(Table):
    adb: bool = True
    adb_port: int = Field(default=5037, ge=1, le=65535)
    adb_isolated: bool = False
    connect: list[Text] = Field(default_factory=list)
    serials: list[Text] | None = None
    player: Literal["browser", "vlc"] = "browser"
    refresh_rate: float = Field(default=60, ge=23, le=240)
    rotation: Literal["landscape", "portrait", "free"] = "landscape"
    volume: float | None = Field(default=None, ge=0, le=1)
    lowest_battery_percent: int = Field(default=15, ge=0, le=100)
    highest_temperature_c: float = Field(default=42, ge=20, le=60)


class DisplayConfig(Table):
    driver: Annotated[str, AfterValidator(partial(one_of, list(displays.DRIVERS)))]
    port: str = Field(default="", validate_default=True)
    id: int | None = None
    mac: Annotated[str, AfterValidator(check_mac)] | None = None
    simulated: bool = False
    settings: DisplayState = DisplayState()

    @field_validator("port")
    @classmethod
    def _is_given(cls, port: str, info: ValidationInfo) -> str:
        if not port and (hint := displays.PORT_HINTS.get(info.data.get("driver", ""))):
            raise ValueError(f"Give {hint}")
        return _port(port, info, displays.PORTLESS)

    @field_validator("id")
    @classmethod
    def _suits_the_driver(cls, set_id: int, info: ValidationInfo) -> int:
        if "driver" in info.data:
            try:
                displays.DRIVERS[info.data["driver"]](info.data.get("port", ""), set_id)
            except DeviceError as error:
                raise ValueError(error.remedy.rstrip(".")) from error
        return set_id

    @field_validator("mac")
    @classmethod
    def _can_be_woken(cls, mac: str | None, info: ValidationInfo) -> str | None:
        if "driver" in info.data and "port" in info.data:
            try:
                displays.make_display(info.data["driver"], info.data["port"], None, mac)
            except DeviceError as error:
                raise ValueError(error.remedy.rstrip(".")) from error
        return mac

    def make(self) -> Display:
        return displays.make_display(self.driver, self.port, self.id, self.mac)


class PlayerConfig(Table):
    display: Text | None = None
    screen: Text | None = None
    audio_device: Text | None = None
    scaling: Literal["fit", "1:1"] = "fit"
    output: Literal["auto", "opengl", "x11"] = "auto"
    refresh_rate: Literal["keep", "match"] = "keep"
    window: Annotated[list[Pixels], Field(min_length=2, max_length=2)] | None = None


class MeterConfig(Table):
    driver: Annotated[str, AfterValidator(partial(one_of, list(meters.DRIVERS)))]
    port: str = Field(default="", validate_default=True)
    interval_seconds: float = Field(default=1, ge=0.5, le=600)
    simulated: bool = False
    options: dict[str, Any] = Field(default_factory=dict)

    @field_validator("port")
    @classmethod
    def _is_given(cls, port: str, info: ValidationInfo) -> str:
        return _port(port, info, meters.PORTLESS)

    @field_validator("options")
    @classmethod
    def _suit_the_driver(cls, options: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "driver" in info.data:
            check_table(meters.DRIVERS[info.data["driver"]].options, options)
        return options

    def make(self) -> Meter:
        driver = meters.DRIVERS[self.driver]
        return driver.make(self.port, driver.options.model_validate(self.options))


def _port(port: str, info: ValidationInfo, portless: Collection[str]) -> str:
    if not port and "driver" in info.data and info.data["driver"] not in portless:
        raise ValueError('Give the serial port, such as "/dev/ttyUSB0"')
    return port


class RoomConfig(Table):
    lowest_lux: float | None = Field(default=None, ge=0)
    highest_lux: float | None = Field(default=None, gt=0)
    drift_percent: float = Field(default=25, gt=0)
    hold: bool = False
    calibration_days: float = Field(default=30, gt=0, le=3650)

    @field_validator("highest_lux")
    @classmethod
    def _above_the_lowest(cls, highest: float, info: ValidationInfo) -> float:
        if highest <= (info.data.get("lowest_lux") or 0):
            raise ValueError("It must be above `lowest_lux`")
        return highest


class StationConfig(Table):
    name: Text = "station"
    setup: Literal["mobile", "tv", "monitor"]
    seats: int = Field(ge=1, le=MOST_SEATS)
    browser_seats: int = Field(default=0, ge=0)
    """The last so many of `seats` are browsers with no ADB."""
    tv_seats: int = Field(default=0, ge=0, le=MOST_VIEWERS_AT_A_TV)
    """Further seats at a TV, numbered after `seats`."""
    data: FileName = "data"
    server: ServerConfig = ServerConfig()
    phones: PhonesConfig = PhonesConfig()
    display: DisplayConfig | None = None
    player: PlayerConfig = PlayerConfig()
    meter: MeterConfig | None = None
    sound_meter: MeterConfig | None = None
    photometer: MeterConfig | None = None
    room: RoomConfig = RoomConfig()

    @field_validator(*QUANTITIES)
    @classmethod
    def _measures_its_quantity(cls, config: MeterConfig, info: ValidationInfo) -> MeterConfig:
        quantity = QUANTITIES[str(info.field_name)]
        if quantity not in config.make().quantities:
            raise ValueError(f"It must measure {quantity}: change its `driver`, `mode` or `unit`")
        return config

    @field_validator("seats")
    @classmethod
    def _fit_the_tv(cls, seats: int, info: ValidationInfo) -> int:
        if info.data.get("setup") == "tv" and seats > MOST_VIEWERS_AT_A_TV:
            raise ValueError(f"At most {MOST_VIEWERS_AT_A_TV} viewers share a TV")
        return seats

    @field_validator("browser_seats", "tv_seats")
    @classmethod
    def _suit_the_setup(cls, count: int, info: ValidationInfo) -> int:
        if count and info.data.get("setup") == "tv":
            raise ValueError('With setup = "tv", all seats watch the TV: change `setup`')
        if info.field_name == "browser_seats" and count > info.data.get("seats", count):
            raise ValueError("These seats are part of `seats`, so it cannot be larger than `seats`")
        return count

    @field_validator("phones")
    @classmethod
    def _suit_the_screens(cls, phones: PhonesConfig, info: ValidationInfo) -> PhonesConfig:
        setup, browsers = info.data.get("setup"), info.data.get("browser_seats", 0)
        if setup == "mobile" and not phones.adb and browsers < info.data.get("seats", 1):
            raise ValueError(
                "Phones that show clips are set up over ADB: remove `adb = false`. "
                "For browsers with no ADB, set `browser_seats` to the number of `seats`"
            )
        if phones.player == "vlc" and (browsers or setup == "monitor"):
            raise ValueError('A browser plays the clips itself: remove player = "vlc"')
        return phones

    @field_validator("display", "player")
    @classmethod
    def _only_with_a_tv(cls, table: Table, info: ValidationInfo) -> Table:
        if info.data.get("setup", "tv") != "tv" and info.data.get("tv_seats") == 0:
            raise ValueError(
                'This table is for setup = "tv": remove it, change `setup`, or give `tv_seats`'
            )
        return table

    @property
    def seats_on_phones(self) -> range:
        """The numbers of the seats whose screen is a phone on ADB."""
        return range(1, 1 + (self.seats - self.browser_seats if self.setup == "mobile" else 0))

    @property
    def seats_in_browsers(self) -> range:
        return range(self.seats_on_phones.stop, self.seats_at_tv.start)

    @property
    def seats_at_tv(self) -> range:
        return range(1 if self.setup == "tv" else self.seats + 1, self.seats + self.tv_seats + 1)

    @property
    def uses_adb(self) -> bool:
        return self.phones.adb and bool(self.seats_on_phones or self.seats_at_tv)

    @property
    def playing_on(self) -> Literal["browser", "vlc", "tv"]:
        return "tv" if self.setup == "tv" else self.phones.player

    def refuse_method(self, name: str, *, continuous: bool) -> None:
        if continuous and self.playing_on == "vlc":
            cause = f"{name} needs a slider beside the clip, which VLC would cover"
            raise InputError(cause, 'Set player = "browser" under [phones], or use a TV.')

    @property
    def data_folder(self) -> Path:
        return Path(self.data)


def load_station(path: Path) -> StationConfig:
    def beside(name: str) -> str:
        # Path.expanduser raises for a user who does not exist.
        return str((path.parent / os.path.expanduser(name)).absolute())  # noqa: PTH111

    config = TomlFile(path).parse(StationConfig)
    server = config.server
    if tls := server.tls:
        files = {
            "certificate": beside(tls.certificate or f"{config.data}/tls/station.crt"),
            "key": beside(tls.key or f"{config.data}/tls/station.key"),
        }
        server = server.model_copy(update={"tls": tls.model_copy(update=files)})
    return config.model_copy(update={"data": beside(config.data), "server": server})
