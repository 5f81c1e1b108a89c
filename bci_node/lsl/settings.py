"""Where liblsl looks for streams. It reads its settings once, at first use."""

import os

from bci_node.errors import BciNodeError
from bci_node.lsl.settings_file import find_settings_file, read_settings_file

# Carries a command's choice to the `bci-node` processes that it starts.
_SCOPE_VARIABLE = "BCI_NODE_LSL_SCOPE"

# Without KnownPeers a query reaches only one of this computer's outlets. liblsl logs an ordinary
# disconnection as an error, so its log is off. An inlet cycles through all the memory that it
# reserves, and takes more when it needs more.
_COMMON = (
    "[ports]\nIPv6 = disable\n[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
    "[tuning]\nInletBufferReserveMs = 250\n"
)
SETTINGS = {
    "machine": _COMMON + "[multicast]\nResolveScope = machine\n",
    "private": _COMMON + "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n",
    "network": _COMMON,
}


def configure(network: bool = False, private: bool = False) -> None:
    """Choose where to search. Call this before any other use of LSL.

    By default we search this computer, and any computer can find our streams. `network` also
    searches the lab network; `private` also stops answering other computers' searches. A
    user's own settings file wins over both, and is refused if liblsl would not follow it.
    """
    try:
        import pylsl
    except RuntimeError as error:
        raise BciNodeError("liblsl could not be loaded. Run `bci-node doctor`.") from error
    if not hasattr(pylsl.lib.lib, "lsl_set_config_content"):
        raise BciNodeError("This liblsl is too old. Run `bci-node doctor`.")

    if path := find_settings_file():
        own = read_settings_file(path)
        own.check()
        pylsl.set_config_content(own.text)
    else:
        scope = "private" if private else "network" if network else _scope()
        os.environ[_SCOPE_VARIABLE] = scope
        pylsl.set_config_content(SETTINGS[scope])


def where_we_look() -> str:
    """A sentence for "nothing found" messages."""
    if path := find_settings_file():
        return (
            f"The settings in {path} decide where to search, with or without --network; "
            "`bci-node doctor` checks them."
        )
    if _scope() == "network":
        return "The lab network was searched too (--network); a firewall may be in the way."
    return "Only this computer was searched; add --network to search the lab network too."


def _scope() -> str:
    scope = os.environ.get(_SCOPE_VARIABLE, "")
    return scope if scope in SETTINGS else "machine"
