"""`bci-node doctor`."""

from bci_node.cli.output import say
from bci_node.errors import BciNodeError


def doctor() -> None:
    """Check this installation: the packages, liblsl, a round trip over LSL, and Qt."""
    from bci_node.diagnosis import diagnose

    failed = []
    for finding in diagnose():
        start = f"{finding.state:9}{finding.subject:16}"
        say(start + finding.detail.replace("\n", "\n" + " " * len(start)))
        if finding.state == "failed":
            failed.append(finding.subject)
    if failed:
        raise BciNodeError(f"This installation needs mending: see {' and '.join(failed)} above.")
