"""A node's output as OSC messages over UDP. docs/consumers.md lists them."""

import socket
from collections.abc import Callable, Sequence

from pythonosc.udp_client import SimpleUDPClient

from bci_node.errors import InputError
from bci_node.forwarding.relay import Heard, NodeFacts


def parse_address(text: str) -> tuple[str, int]:
    """Read `HOST:PORT`, and look the host up once, so that sending never waits for that."""
    host, _, port = text.strip().rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5 and 0 < int(port) < 65536):
        raise InputError(f"--osc cannot read '{text}'. Write it as 127.0.0.1:9000.")
    try:
        found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--osc cannot find the host '{host}'. Give its IP address.") from error
    # `localhost` is ::1 first on Windows, where most receivers listen on IPv4 alone.
    *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return str(address[0]), int(port)


class OscSender:
    def __init__(self, address: tuple[str, int], tell: Callable[[str], None]) -> None:
        self._client, self._tell = SimpleUDPClient(*address), tell
        self._n_classes = 0
        self._has_failed = False

    def connect(self, node: NodeFacts) -> None:
        self._n_classes = len(node.classes)

    def take(self, node: NodeFacts, heard: Heard, now: float) -> None:
        for _, probabilities in heard.probabilities:
            self._send("probabilities", probabilities)
        for evidence, command, ok in heard.control:
            self._send("ok", [int(ok)])
            self._send("evidence", evidence)
            if command:
                self._send("command", [command, node.classes[command - 1]])

    def release(self) -> None:
        self._send("ok", [0])
        if self._n_classes:
            self._send("probabilities", [1 / self._n_classes] * self._n_classes)
            self._send("evidence", [0.0] * self._n_classes)

    def close(self) -> None:
        self._client.close()

    def _send(self, name: str, values: Sequence[float | str]) -> None:
        try:
            self._client.send_message(f"/bci/{name}", list(values))
        except OSError as error:
            if not self._has_failed:
                self._tell(f"OSC could not be sent ({error}). Check --osc; it keeps trying.")
            self._has_failed = True
