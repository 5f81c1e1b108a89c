"""A user's lsl_api.cfg, read by us and respelt for liblsl.

Over one line that it dislikes, liblsl drops the whole file and searches the whole network. It skips
a misspelt name in silence, and on Windows it cannot open every path.
"""

import codecs
import difflib
import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bci_node.child import run_code
from bci_node.errors import BciNodeError, InputError

# liblsl 1.18's settings, by section and kind of value.
_NAMES = {
    ("ports", "number"): "MulticastPort BasePort PortRange",
    ("ports", "switch"): "AllowRandomPorts",
    ("ports", "word"): "IPv6",
    ("multicast", "word"): "ResolveScope ListenAddress IPv6MulticastGroup",
    ("multicast", "number"): "TTLOverride",
    ("multicast", "list"): """MachineAddresses LinkAddresses SiteAddresses OrganizationAddresses
        GlobalAddresses AddressesOverride Interfaces""",
    ("lab", "list"): "KnownPeers",
    ("lab", "text"): "SessionID",
    ("lab", "switch"): "ResolveOverTCP",
    ("log", "number"): "level",
    ("log", "text"): "file",
    ("tuning", "switch"): "ForceDefaultTimestamps",
    ("tuning", "number"): """UseProtocolVersion WatchdogCheckInterval WatchdogTimeThreshold
        SyncSendTimeout MulticastMinRTT MulticastMaxRTT UnicastMinRTT UnicastMaxRTT
        ContinuousResolveInterval TimerResolution MaxCachedQueries TimeUpdateInterval
        TimeUpdateMinProbes TimeProbeCount TimeProbeInterval TimeProbeMaxRTT OutletBufferReserveMs
        OutletBufferReserveSamples InletBufferReserveMs InletBufferReserveSamples
        SendSocketBufferSize ReceiveSocketBufferSize SmoothingHalftime""",
}
_KNOWN = {name.lower(): (name, *where) for where, text in _NAMES.items() for name in text.split()}
_WORDS = {
    "ResolveScope": ("machine", "link", "site", "organization", "global"),
    "IPv6": ("disable", "allow", "force", "disabled", "allowed", "forced"),
}
_SWITCH = dict.fromkeys(("1", "true", "yes", "on"), "1")
_SWITCH |= dict.fromkeys(("0", "false", "no", "off"), "0")

# liblsl tells of only one setting without opening a socket: the protocol's version. If an unusual
# one comes back, then the text that carried it was not dropped.
_UNUSUAL_VERSION = "100"
_TRIAL = """
import ctypes
liblsl = ctypes.CDLL({library!a})
liblsl.lsl_set_config_content({text!a}.encode())
print(liblsl.lsl_protocol_version())
"""
_TRIAL_SECONDS = 60


@dataclass(frozen=True)
class Setting:
    line: int
    section: str
    name: str
    value: str


@dataclass(frozen=True)
class SettingsFile:
    path: Path
    settings: tuple[Setting, ...]
    respelt: tuple[tuple[int, str], ...]  # Lines that liblsl would misread, and what to do.
    unknown: tuple[Setting, ...]

    @property
    def text(self) -> str:
        return _text(self.settings)

    @property
    def reach(self) -> str:
        """Where liblsl then searches."""
        values = {setting.name: setting.value for setting in self.settings}
        lists = (values.get(n, "") for n in ("KnownPeers", "MachineAddresses", "AddressesOverride"))
        hosts = set(_items(" ".join(lists))) - {"127.0.0.1", "::1", "localhost"}
        is_overridden = _items(values.get("AddressesOverride", ""))
        if values.get("ResolveScope") != "machine" and not is_overridden:
            return "the network"
        return f"this computer, with {', '.join(sorted(hosts))}," if hosts else "this computer"

    def check(self) -> None:
        """Refuse the file unless liblsl takes all of it."""
        if _takes(self.settings):
            return
        for setting in self.settings:
            if not _takes((setting,)):
                cause = f"liblsl does not take {setting.value} as {setting.name}. Correct it."
                raise _refusal(self.path, setting.line, cause)
        raise InputError(f"liblsl does not take the settings in {self.path}. Move the file away.")


def find_settings_file() -> Path | None:
    """Where liblsl would look, in its order."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise InputError(f"LSLAPICFG names {named}, which is not a file. Correct or unset it.")
        return Path(named)
    # A Windows shell may set HOME, which a bridge that was started from the desktop does not have.
    homes = filter(None, map(os.environ.get, ("HOME", "USERPROFILE")))
    folders = (Path(), *(Path(home, "lsl_api") for home in homes), Path("/etc/lsl_api"))
    # Unlike Path's method, this one accepts a folder that may not be entered.
    return next(filter(os.path.isfile, (folder / "lsl_api.cfg" for folder in folders)), None)


def read_settings_file(path: Path) -> SettingsFile:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the LSL settings in {path}: {error.strerror}.") from error
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    respelt = []
    if is_wide or data.startswith(codecs.BOM_UTF8):
        respelt.append((1, "save the file as UTF-8 without a byte-order mark"))
    section, settings = "", dict[str, Setting]()
    lines = data.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines()
    for number, written in enumerate(lines, 1):
        line = re.split(r"(?:^|\s)[;#]", written)[0].strip()
        if not line:
            if written.strip() and not written.startswith(";"):
                respelt.append((number, "start a comment with ; in the first column"))
        elif heading := re.match(r"\[(.*?)\]", line):
            section = heading[1]
            if not written.startswith("["):
                respelt.append((number, f"write {heading[0]} in the first column"))
        else:
            try:
                setting = _setting(number, section, line)
            except ValueError as error:
                raise _refusal(path, number, str(error)) from error
            first = settings.setdefault(f"{setting.section}.{setting.name}", setting)
            if first.value != setting.value:
                cause = f"Line {first.line} sets {first.name} too. Remove one of the two."
                raise _refusal(path, number, cause)
            if first is not setting:
                respelt.append((number, f"remove it, since it repeats line {first.line}"))
            elif not _is_spelt(setting, section, written):
                proper = f"{setting.name} = {setting.value}"
                respelt.append((number, f"write just `{proper}`, under [{setting.section}]"))
    unknown = (setting for setting in settings.values() if setting.name.lower() not in _KNOWN)
    return SettingsFile(path, tuple(settings.values()), tuple(respelt), tuple(unknown))


def _setting(number: int, section: str, line: str) -> Setting:
    name, _, value = (part.strip() for part in line.partition("="))
    if not name or not value or not line.replace("\t", "").isprintable() or "\ufffd" in line:
        raise ValueError("Write each setting as `name = value`, in UTF-8, and a comment after a ;")
    if name.lower() not in _KNOWN:
        if close := difflib.get_close_matches(name.lower(), _KNOWN, 1, 0.85):
            raise ValueError(f"liblsl has no setting {name}. Is it {_KNOWN[close[0]][0]}?")
        return Setting(number, section, name, value)  # Another version of liblsl may know it.
    name, section, kind = _KNOWN[name.lower()]
    return Setting(number, section, name, value if kind == "text" else _value(name, kind, value))


def _value(name: str, kind: str, written: str) -> str:
    value = re.sub("[\"']", "", re.split("[;#]", written)[0]).strip()
    if kind == "list":
        return "{" + ", ".join(_items(value)) + "}"
    if kind == "switch":
        if value.lower() not in _SWITCH:
            raise ValueError(f"{name} must be 1 or 0.")
        return _SWITCH[value.lower()]
    if kind == "number" and not _is_number(value):
        raise ValueError(f"{name} must be a number.")
    if name in _WORDS:
        if value.lower() not in _WORDS[name]:
            raise ValueError(f"{name} must be one of: {', '.join(_WORDS[name])}.")
        return value.lower()
    return value or written


def _items(text: str) -> list[str]:
    return re.findall(r"[^\s,{}\[\]]+", text)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text)) and "_" not in text
    except ValueError:
        return False


def _is_spelt(setting: Setting, section: str, written: str) -> bool:
    """Whether liblsl, left to itself, reads the line as we do."""
    proper = f"{setting.name}={setting.value}"
    return section == setting.section and "".join(written.split()) == "".join(proper.split())


def _refusal(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"Cannot use the LSL settings in {path}, line {line}. {cause}")


def _text(settings: Iterable[Setting]) -> str:
    """Never empty, for liblsl would then look for a file."""
    return "\n" + "".join(f"[{s.section}]\n{s.name} = {s.value}\n" for s in settings)


@cache
def _takes(settings: tuple[Setting, ...]) -> bool:
    """Tried in a child, since liblsl reads its settings once."""
    from pylsl.lib import lib  # The child loads it without pylsl, and so without numpy.

    tried = [setting for setting in settings if setting.name not in ("file", "UseProtocolVersion")]
    tried.append(Setting(0, "tuning", "UseProtocolVersion", _UNUSUAL_VERSION))
    child = run_code(_TRIAL.format(library=lib._name, text=_text(tried)), _TRIAL_SECONDS)
    if child is None or child.returncode:
        raise BciNodeError("liblsl could not try your LSL settings. Run `bci-node doctor`.")
    return child.stdout.strip() == _UNUSUAL_VERSION
