"""What the system services print about themselves, in each Android version's layout."""

from collections.abc import Callable

from devices.sim.phone.handset import CHROME, DPI, HEIGHT, VLC, WIDTH, Handset
from devices.sim.phone.shell import Result

_ACTIVITIES = {
    CHROME: "org.chromium.chrome.browser.ChromeTabbedActivity",
    VLC: "org.videolan.vlc.gui.video.VideoPlayerActivity",
}


def dumpsys(phone: Handset, service: str) -> Result:
    if service not in _SERVICES or phone.profile.api < _SERVICES[service][0]:
        return Result(err=f"Can't find service: {service}\n")
    return Result("\n".join(_SERVICES[service][1](phone)) + "\n")


def _java(flag: bool) -> str:
    return str(flag).lower()


def _power(phone: Handset) -> list[str]:
    api = phone.profile.api
    stays_on = phone.charging and phone.is_on("global/stay_on_while_plugged_in")
    if api < 30:
        maximum = f"mScreenBrightnessSettingMaximum={phone.profile.brightness_steps}"
    elif api == 30:
        maximum = "mScreenBrightnessSettingMaximumFloat=1.0"
    else:
        maximum = "mScreenBrightnessMaximum=1.0"
    return [
        "Power Manager State:",
        f"  mWakefulness={'Awake' if phone.awake else 'Asleep'}",
        f"  mStayOn={_java(stays_on)}",
        f"  mScreenOffTimeoutSetting={phone.settings.get('system/screen_off_timeout', 15000)}",
        *([f"  mScreenBrightnessModeSetting={int(phone.auto_brightness)}"] if api < 34 else []),
        f"  mScreenBrightnessOverrideFromWindowManager={-1 if api < 30 else 'NaN'}",
        f"  {maximum}",
    ]


def _display(phone: Handset) -> list[str]:
    api, rates = phone.profile.api, phone.profile.refresh_rates
    modes = ", ".join(
        f"{{id={number}, width={WIDTH}, height={HEIGHT}, fps={rate + 4e-6:.6f}"
        + (", alternativeRefreshRates=[], supportedHdrTypes=[2, 3]}" if api >= 34 else "}")
        for number, rate in enumerate(rates, start=1)
    )
    rendering = f"renderFrameRate {phone.refresh_rate}, " if api >= 34 else ""
    level = phone.effective_brightness
    if api < 30:
        level = round(level * phone.profile.brightness_steps)
    by_version = [
        (29, f"  mBrightnessReason={_brightness_reason(phone)}"),
        (33, f"  mCachedBrightnessInfo.brightnessMax={phone.brightness_ceiling}"),
        (33, f"  mCachedBrightnessInfo.brightnessMaxReason ={int(phone.thermal_cap < 1)}"),
        (33, f"BrightnessThrottler:\n  mBrightnessCap={phone.thermal_cap}"),
    ]
    return [
        "DISPLAY MANAGER (dumpsys display)",
        f"  mViewports=[DisplayViewport{{valid=true, displayId=0, orientation={phone.rotation}}}]",
        f'  DisplayDeviceInfo{{"Built-in Screen": uniqueId="local:0", {WIDTH} x {HEIGHT}, '
        f"modeId {rates.index(phone.refresh_rate) + 1}, {rendering}defaultModeId 1, "
        f"supportedModes [{modes}], colorMode 0, density 420, {DPI} x {DPI} dpi, rotation 0}}",
        "Display Power Controller Thread State:",
        *(line for first_api, line in by_version if api >= first_api),
        "Display Power State:",
        f"  mScreenState={'ON' if phone.awake else 'OFF'}",
        f"  mScreenBrightness={level}",
    ]


def _brightness_reason(phone: Handset) -> str:
    if not phone.awake:
        return "screen_off"
    reason = "automatic" if phone.auto_brightness else "manual"
    if phone.is_on("global/low_power"):
        return f"{reason} [ low_pwr ]"
    if phone.profile.api >= 34 and phone.effective_brightness == phone.thermal_cap < 1:
        return f"{reason} [ throttled ]"
    return reason


def _colour(phone: Handset) -> list[str]:
    def state(key: str, first_api: int) -> str:
        if phone.profile.api < first_api:
            return "    Not available"
        return f"    Activated: {_java(phone.is_on(key))}"

    extra_dim = ["Reduce bright colors:", state("secure/reduce_bright_colors_activated", 31)]
    return [
        "COLOR DISPLAY MANAGER dumpsys (color_display)",
        "Night display:",
        state("secure/night_display_activated", 29),
        "    Color temp: 2850",
        "Global saturation:",
        "    Activated: false",
        "Display white balance:",
        state("secure/display_white_balance_enabled", 34),
        *(extra_dim if phone.profile.api >= 31 else []),
        f"Color mode: {phone.settings.get('system/display_color_mode', 0)}",
    ]


def _battery(phone: Handset) -> list[str]:
    return [
        "Current Battery Service state:",
        "  AC powered: false",
        f"  USB powered: {_java(phone.charging)}",
        f"  status: {2 if phone.charging else 3}",
        f"  level: {phone.battery_percent}",
        "  scale: 100",
        f"  temperature: {round(phone.temperature_c * 10)}",
    ]


def _thermal(phone: Handset) -> list[str]:
    return ["IsStatusOverride: false", f"Thermal Status: {phone.thermal_status}"]


def _audio(phone: Handset) -> list[str]:
    return ["Audio routes:", f"  mMainType={2 * phone.headphones:#x}", "  mBluetoothName=null"]


def _window(phone: Handset) -> list[str]:
    package = phone.foreground
    title = f"{package}/{_ACTIVITIES.get(package, f'{package}.MainActivity')}"
    if phone.locked:
        title = "NotificationShade" if phone.profile.api >= 30 else "StatusBar"
    focus = f"Window{{5c1e9a0 u0 {title}}}" if phone.awake else "null"
    return ["WINDOW MANAGER WINDOWS (dumpsys window windows)", f"  mCurrentFocus={focus}"]


_SERVICES: dict[str, tuple[int, Callable[[Handset], list[str]]]] = {
    "power": (26, _power),
    "display": (26, _display),
    "color_display": (29, _colour),
    "battery": (26, _battery),
    "thermalservice": (29, _thermal),
    "audio": (26, _audio),
    "window": (26, _window),
}
