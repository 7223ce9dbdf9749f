"""The doctor's checks of the phones: all that a test asks of each, and whether they are alike."""

import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Lock

from devices.errors import DeviceError
from devices.phones import Phone, PhoneIdentity, PhoneVlc
from devices.phones.faults import AUTO_BLOCKER
from devices.phones.goals import OPTIONAL
from devices.phones.models import BROWSER, VLC
from devices.phones.trial_transfer import removed_afterwards, try_transfer
from devices.phones.witness import Witness
from devices.playback import Clip, Playback
from devices.settings import Setting, SettingStatus
from devices.transcript import conceal, recorded
from station.config import StationConfig
from station.daemon.positions.kinds import position_kind
from station.daemon.supervisors.phone import PHONE_PORT
from station.daemon.supervisors.phone_fitness import health_problem, phone_setup
from station.session.screens import differences
from station.store.records import DeviceRecord
from station.workflows.doctor import landing_page
from station.workflows.doctor.examination import (
    CheckResult,
    Examination,
    attempt,
    marked,
    mend,
    note,
    ok,
)
from station.workflows.doctor.phones import attached_phones, model_of
from station.workflows.doctor.picture_checks import check_phone_picture

PAGE_SECONDS = 20
_TRIAL_PORT = PHONE_PORT + 1
"""The test page's port on the phone. The voting page may still be open on its own."""
_ONE_TRANSFER = Lock()
"""Lets one transfer be timed at a time, since phones share a bus."""
_REPLAYED = (
    *("identity", "health", "free_bytes", "has_app", "require_writable", "original_settings"),
    *("verify", "prepare", "dim", "restore"),
)
"""The calls that a transcript replays."""
_SOFTWARE_DECODERS = ("c2.android.", "OMX.google.")
_WITHOUT_REMEDY = {
    SettingStatus.CONFIRMED: (ok, "It confirms these settings for a test"),
    SettingStatus.UNVERIFIED: (
        note,
        "It does not report these settings, so they go on the checklist",
    ),
    SettingStatus.UNSUPPORTED: (note, "It does not have these settings"),
}


def check_phones(
    config: StationConfig,
    examination: Examination,
    seating: Mapping[str, int] | None = None,
    *,
    must_be_alike: bool,
) -> Iterator[CheckResult]:
    """Try each phone. `seating` has the seats that phones keep, by serial."""
    unreachable: list[DeviceError] = []
    with (
        attached_phones(config.phones, unreachable.append) as (bridge, ours),
        _trial_clip(config) as clip,
    ):
        conceal(*(each.serial for each in ours))
        yield from (mend(str(error)) for error in unreachable)
        yield from (mend(each.problem) for each in ours if each.problem)
        usable = [bridge.phone(each.serial) for each in ours if not each.problem]
        twins = _second_links(usable)
        for serial, first in twins.items():
            yield note(
                f"Phone {serial} is phone {first}, connected a second time. It takes one seat."
            )
        distinct = [phone for phone in usable if phone.serial not in twins]
        kept = {twins.get(serial, serial): seat for serial, seat in (seating or {}).items()}
        voters = _voters(config, [phone.serial for phone in distinct], kept)
        if config.seats_on_phones and config.seats_at_tv:
            yield from _roles(config, distinct, voters, kept)
        phones = [
            _Checks(phone, config, examination, None if phone.serial in voters else clip)
            for phone in distinct
        ]
        with ThreadPoolExecutor(len(phones) or 1) as threads:
            for lines in threads.map(attempt, [each.all() for each in phones]):
                yield from lines
    screens = [
        DeviceRecord(device=each.name, facts=each.facts)
        for each in phones
        if each.is_screen and each.facts
    ]
    if len(screens) > 1:
        yield _compare(screens, must_be_alike)
    for serial in sorted({*(config.phones.serials or ())} - {each.serial for each in ours}):
        yield note(f"Phone {serial} is listed under `serials`, but is not connected.")
    count = len(ours) - len(twins)
    if count < (seats := len(config.seats_on_phones) + len(config.seats_at_tv)):
        text = f"{count} of {seats} seats have a phone."
        too_few = count < len(config.seats_on_phones)
        yield mend(f"{text} Plug more in. {AUTO_BLOCKER}") if too_few else joining(config, text)


def _voters(config: StationConfig, serials: list[str], kept: Mapping[str, int]) -> set[str]:
    """The phones that will only vote. One that may get a screen's seat is not among them."""
    screens, at_tv = {*config.seats_on_phones}, {*config.seats_at_tv}
    voters = {serial for serial in serials if kept.get(serial) in at_tv}
    new = {serial for serial in serials if kept.get(serial) not in screens | at_tv}
    taken = {*kept.values()}
    if screens <= taken and len(new) <= len(at_tv - taken):
        return voters | new
    return voters


def _roles(
    config: StationConfig, phones: list[Phone], voters: set[str], kept: Mapping[str, int]
) -> Iterator[CheckResult]:
    for phone in phones:
        if phone.serial in voters:
            yield note(f"{phone.shell.name} only votes, at the TV. It is not tested as a screen.")
    vacant = {*config.seats_on_phones} - {*kept.values()}
    if vacant and sum(phone.serial not in kept for phone in phones) > len(vacant):
        yield note(
            "Any phone that has no seat yet may become a screen, and is tested as one. To "
            "choose, run `station serve` with only the screens plugged in, and then add the TV's "
            "phones."
        )


@contextmanager
def _trial_clip(config: StationConfig) -> Iterator[Clip | None]:
    """A short clip for the phones to play, if they are the screens."""
    if not position_kind(config).phones_show_clips:
        yield None
        return
    from calibration.numbered_clip import write_numbered_clip  # Slow to load.

    with tempfile.TemporaryDirectory(prefix="vq-doctor-") as scratch:
        path = Path(scratch, "trial.mp4")
        yield write_numbered_clip(path, width=640, height=360, frame_rate=30, seconds=2)


def _second_links(phones: list[Phone]) -> dict[str, str]:
    """The serials that lead to a phone that is listed earlier, each with that earlier serial."""

    def fingerprint(phone: Phone) -> str:
        with suppress(DeviceError):  # Its own checks report the fault.
            return phone.fingerprint() or phone.serial
        return phone.serial

    first: dict[str, str] = {}
    with ThreadPoolExecutor(len(phones) or 1) as threads:
        owners = {
            phone.serial: first.setdefault(found, phone.serial)
            for phone, found in zip(phones, threads.map(fingerprint, phones), strict=True)
        }
    return {serial: owner for serial, owner in owners.items() if serial != owner}


def _screen(identity: PhoneIdentity) -> CheckResult:
    def mode(width: int | None, height: int | None, hertz: float | None) -> str:
        size = f"{width}×{height}" if width else "size unknown"
        return f"{size}, {hertz:g} Hz" if hertz else f"{size}, rate unknown"

    panel = mode(identity.width, identity.height, identity.mode_refresh_rate)
    drawn = mode(identity.drawn_width, identity.drawn_height, identity.refresh_rate)
    return ok(f"  Panel: {panel}. Drawn: {drawn}.")


def joining(config: StationConfig, text: str) -> CheckResult:
    server = config.server
    if server.public_url or not re.fullmatch(r"localhost|127\..*|::1", server.host):
        return note(
            f"{text} Viewers can scan a QR code. "
            'From Android 17, their browser needs the permission "Nearby devices".'
        )
    return mend(
        f"{text} No other phone can join by QR code, because the daemon listens only on "
        f"{server.host}. Set `host` under [server] to this computer's network address."
    )


def _compare(screens: list[DeviceRecord], must_be_alike: bool) -> CheckResult:
    if not (found := differences(screens)):
        return ok(f"The {len(screens)} phones are identical.")
    text = f"The phones differ in {'; '.join(found)}. AVHD requires identical phones."
    return mend(f"{text} Replace the phones that differ.") if must_be_alike else note(text)


class _Checks:
    def __init__(
        self, phone: Phone, config: StationConfig, examination: Examination, clip: Clip | None
    ) -> None:
        """A phone that only votes gets no `clip`."""
        self._clip = clip
        self.is_screen = clip is not None
        self.facts: dict[str, object] = {}
        self.name = phone.shell.name
        self._phone = recorded(phone, self.name, {"kind": "phone"}, *_REPLAYED)
        self._config = config
        self._setup = phone_setup(config.phones, shows_stimuli=self.is_screen)
        self._prepared = False
        self._examination = examination

    def all(self) -> Iterator[CheckResult]:
        phone, name = self._phone, self.name
        identity, free = phone.identity(), f"{phone.free_bytes() / 1e9:.1f} GB free"
        yield ok(f"{name}{marked(identity.simulated)}: {model_of(identity)}, {free}.")
        health = phone.health()
        # Its refresh rate counts only once it has been set.
        self.facts = (
            identity.model_dump(exclude={"refresh_rate", "mode_refresh_rate"}) | health.model_dump()
        )
        if problem := health_problem(health, self._config.phones):
            yield mend(f"{name}: {problem}")
        uses_vlc = self.is_screen and self._config.playing_on == "vlc"
        lacking = self._lacks("VLC", VLC) if uses_vlc else []
        yield from lacking
        # The page needs a screen that is awake, and only with the page does the rotation show.
        checks = [self._transfer()] if self._setup.shows_stimuli else []
        checks += [self._prepare(), self._page(), self._settings()]
        if uses_vlc and self._clip and not lacking:
            checks.append(self._play_in_vlc(self._clip))
        if self._setup.shows_stimuli and self._config.phones.player == "browser":
            checks.append(check_phone_picture(self._config, phone))
        yield from self._examination.try_out(name, checks, phone.restore)

    def _lacks(self, app: str, package: str) -> list[CheckResult]:
        absent = mend(f"{self.name} has no {app}. Install it, and open it once.")
        return [] if self._phone.has_app(package) else [absent]

    def _transfer(self) -> Iterator[CheckResult]:
        with _ONE_TRANSFER:
            if self._examination.interrupted.is_set():
                return
            size, seconds = try_transfer(self._phone)
        yield ok(
            f"  {size / 1e6:.0f} MB were pushed, hashed and removed, at {size / 1e6 / seconds:.1f} "
            f"MB/s: {seconds * 1e9 / size:.0f} s for each GB of clips."
        )

    def _prepare(self) -> Iterator[CheckResult]:
        phone = self._phone
        phone.require_writable()
        self._examination.save(self.name, phone.original_settings(self._setup))
        before = {each.name: each for each in phone.verify(self._setup)}
        after = phone.prepare(self._setup)
        self._prepared = True
        yield ok("  It accepts changes to its settings.")
        for each in after:
            was = before.get(each.name, each).found
            if each.status is SettingStatus.CONFIRMED and was not in (None, each.found):
                yield ok(f"  {each.name.replace('_', ' ')} went from {was} to {each.found}.")

    def _settings(self) -> Iterator[CheckResult]:
        if not self._prepared:
            return
        phone = self._phone
        settings = phone.prepare(self._setup)  # Unlike `verify`, it learns why a phone refuses.
        identity = phone.identity()
        self.facts |= identity.model_dump()
        if self._setup.shows_stimuli:
            yield _screen(identity)
        yield from self._judge(settings)
        if ("brightness", SettingStatus.CONFIRMED) in (
            (each.name, each.status) for each in settings
        ):
            yield self._dimming()

    def _judge(self, settings: list[Setting]) -> Iterator[CheckResult]:
        names = defaultdict(list)
        for each in settings:
            name = each.name.replace("_", " ")
            if each.advice and each.status is not SettingStatus.UNVERIFIED:
                found = f" (found: {each.found})" if each.found else ""
                line = note if each.name in OPTIONAL else mend
                yield line(f"{self.name}: {name} is not {each.wanted}{found}. {each.advice}")
            else:
                names[each.status].append(name)
        for status, (line, text) in _WITHOUT_REMEDY.items():
            if names[status]:
                yield line(f"  {text}: {', '.join(names[status])}.")

    def _dimming(self) -> CheckResult:
        """Try a change of brightness: one that is full already proves nothing about writing."""
        if (share := self._phone.dim()) is None:
            return mend(
                f"{self.name}: its backlight does not follow a change, so its brightness cannot "
                "be set or monitored. Close any app that controls it, or use another model."
            )
        return ok(f"  Its backlight follows a change: set to half, it fell to {share:.0%}.")

    def _page(self) -> Iterator[CheckResult]:
        if lacking := self._lacks("Chrome", BROWSER):
            yield from lacking
            return
        phone, clip = self._phone, self._clip if self._setup.player == "browser" else None
        witness = recorded(Witness(phone.shell), self.name, {"kind": "phone"}, "start", "of_page")
        if clip:
            witness.start()
        with landing_page.landing_page(clip.path.read_bytes() if clip else None) as page:
            phone.reverse(_TRIAL_PORT, page.port)
            phone.open_page(f"http://localhost:{_TRIAL_PORT}{landing_page.PATH}")
            self._wait_for(page.reached)
            if clip and page.reached.is_set():
                self._wait_for(page.played)
        if self._examination.interrupted.is_set():
            return
        if not page.reached.is_set():
            yield mend(
                f"{self.name}: Chrome fetched no page through `adb reverse` in {PAGE_SECONDS} s. "
                "Unlock the phone, complete Chrome's welcome screens, and switch off any VPN."
            )
            return
        yield ok("  Chrome fetched a page from this computer, through `adb reverse`.")
        if clip and page.played.is_set():
            played = Playback(player="Chrome", outcome="completed", frames_expected=clip.frames)
            yield from _played(witness.of_page([played])[0], clip)
        elif clip:
            yield mend(
                f"{self.name}: Chrome did not play a clip to its end in {PAGE_SECONDS} s. "
                "Update Chrome, and switch its data saver off."
            )

    def _wait_for(self, event: Event) -> None:
        deadline, interrupted = time.monotonic() + PAGE_SECONDS, self._examination.interrupted
        while not (event.wait(0.1) or interrupted.is_set()) and time.monotonic() < deadline:
            pass

    def _play_in_vlc(self, clip: Clip) -> Iterator[CheckResult]:
        player = PhoneVlc(self._phone)
        with removed_afterwards(self._phone, [clip]):
            player.load([clip], lambda *_: None)
            playback = player.play(clip)
        if playback.outcome == "completed":
            yield from _played(playback, clip)
        else:
            yield mend(f"{self.name}: VLC did not play a clip to its end. {playback.detail}")


def _played(playback: Playback, clip: Clip) -> Iterator[CheckResult]:
    yield ok(f"  A clip was sent, and {playback.player} played it to its end.")
    frames, gap = playback.frames_presented, playback.longest_gap_ms
    if frames is None:
        yield note("  Android does not count its frames, so that evidence will be unknown.")
    else:
        line = ok if frames >= clip.frames else note
        longest = "unknown" if gap is None else f"{gap:g} ms"
        yield line(f"  Android presented {frames} of {clip.frames} frames; longest gap: {longest}.")
    if playback.decoder is None:
        yield note("  Android does not name the decoder, so that evidence will be unknown.")
    elif playback.decoder.startswith(_SOFTWARE_DECODERS):
        yield note(f"  The decoder was {playback.decoder}, which is software and may be slow.")
    else:
        yield ok(f"  The decoder was {playback.decoder}.")
