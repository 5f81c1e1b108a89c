"""`bci-node tell`."""

import time
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from bci_node.cli.options import Network, NodeName
from bci_node.cli.output import say
from bci_node.cli.process import use_one_blas_thread
from bci_node.errors import BciNodeError, InputError

if TYPE_CHECKING:
    from bci_node.lsl.node_client import NodeClient
    from bci_node.lsl.requests import RequestSender

_FIND_SECONDS = 6.0
_ANSWER_SECONDS = 6.0
_REPEAT_SECONDS = 1.5


def tell(
    words: Annotated[
        list[str],
        Argument(
            metavar="REQUEST...",
            help="pause, resume, false-rate N, threshold CLASS X, paced, self-paced, "
            "or choose with or without SECONDS.",
        ),
    ],
    name: NodeName = "bci-node",
    network: Network = False,
) -> None:
    """Send one request to a running node, and wait until its status shows it."""
    use_one_blas_thread()
    from bci_node.lsl.settings import configure, where_we_look

    configure(network)
    from bci_node.cli.node_view import settings_line
    from bci_node.lsl.node_client import NodeClient
    from bci_node.lsl.requests import RequestSender
    from bci_node.node.request_words import parse_request

    text = " ".join(words)
    try:
        request = parse_request(text)
    except InputError as error:
        raise InputError(f"'{text[:40]}' is not a request. {error}") from error
    with RequestSender(name) as sender, NodeClient(name) as client:
        deadline = time.monotonic() + _FIND_SECONDS
        while not client.connected:
            if request.verb == "pause" and not sender.stamp:  # It must not wait for the status.
                sender.send(text)
            if time.monotonic() > deadline + _ANSWER_SECONDS * sender.connected:
                raise InputError(
                    f'No node called "{name}" was found. Start it with `bci-node run`, or give '
                    f"its --name.\n{where_we_look()}"
                )
            client.poll()
            time.sleep(0.01)
        status = _send(sender, client, text, request.number if request.verb == "choose" else 0)

    answer = status["request"]
    if answer["outcome"] == "ignored":
        raise InputError(f"The node ignored '{text}'. {answer['reason']}")
    if answer["outcome"] == "unanswered":
        say(f"No choice was made. {answer['reason']}")
    elif answer["outcome"] == "chosen":
        say(f"Chosen: {answer['choice']}")
    else:
        say(f"{status['state']}; {settings_line(status)}")


def _send(
    sender: "RequestSender", client: "NodeClient", text: str, choice_seconds: float
) -> dict[str, Any]:
    """The status that says how the request ended."""
    stamps: list[float] = []
    deadline, repeat_at = time.monotonic() + _ANSWER_SECONDS, 0.0
    while (now := time.monotonic()) < deadline:
        # The first listener may be a recorder, so a request that was not taken is sent again.
        if now >= repeat_at and sender.send(text):
            stamps.append(sender.stamp)
            repeat_at = now + _REPEAT_SECONDS
        for status in client.poll().statuses:
            if (answer := status.get("request") or {}).get("stamp") not in stamps:
                continue
            if answer["outcome"] != "choosing":
                return status
            deadline = repeat_at = now + choice_seconds + _ANSWER_SECONDS
        if not client.connected:
            raise BciNodeError("The node went away before it had answered. Start it again.")
        time.sleep(0.01)
    if "mode" not in client.status:
        raise BciNodeError("The node takes no requests. Upgrade its bci-node.")
    raise BciNodeError(
        "The node did not take the request. If it is on another computer, start it with "
        "--network --remote-control. Otherwise see its warnings."
    )
