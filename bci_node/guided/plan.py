"""What a live calibration is asked to do, and what comes of it."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bci_node.decoding.model import Model
from bci_node.decoding.model_file import check_destination
from bci_node.errors import InputError
from bci_node.guided.protocol import IDLE_NAMES, RELAX, Protocol
from bci_node.guided.schedule import Step, schedule
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.cues import PROTOCOL_MARKERS
from bci_node.metadata.markers import ClassSpec, plain_name
from bci_node.report.saving import Saved
from bci_node.training.fitting.fit import check_settings
from bci_node.training.fitting.result import Calibration
from bci_node.training.settings import MIN_TRIALS, FitSettings

_RELAX_SHARE = 0.4  # of a class's trials: what fits into ten minutes


@dataclass(frozen=True)
class Plan:
    out: Path
    protocol: Protocol = field(default_factory=Protocol)
    settings: FitSettings = field(default_factory=FitSettings)
    options: ChannelOptions = field(default_factory=ChannelOptions)
    stream: str | None = None
    markers: str | None = None
    """The stream on which another program gives the cues; None if we give them."""
    open_ended: bool = False
    """Whether to listen to that program until it ends, however many trials the protocol names."""
    force: bool = False
    full_screen: bool = False
    notice: str = ""
    """Shown throughout."""
    screen: int | None = None
    """The person's own display, counting from 1."""
    model: Model | None = None
    """It gives the feedback from the first trial, in place of the untrained one."""

    @cached_property
    def classes(self) -> ClassSpec:
        return ClassSpec.parse(self.protocol.classes)

    @property
    def n_relax(self) -> int:
        """By default there are no relax trials if a class already means doing nothing."""
        if self.protocol.relax_trials is not None:
            return self.protocol.relax_trials
        return 0 if self._idle_class else round(_RELAX_SHARE * self.protocol.trials)

    @property
    def cue_names(self) -> tuple[str, ...]:
        """What a step's label stands for."""
        return self.classes.names + (RELAX,) * bool(self.n_relax)

    @property
    def _idle_class(self) -> str | None:
        named = (name for name in self.classes.names if plain_name(name) in IDLE_NAMES)
        return next(named, self.settings.rest)

    def steps(self, rng: np.random.Generator, one_more: bool = False) -> list[Step]:
        """The whole protocol, or one more run of it."""
        steps = schedule(self.protocol, len(self.classes.names), rng, self.n_relax)
        if one_more:
            return [s for s in steps if s.run == 0 and s.phase != "break" and not s.warm_up]
        return steps

    def document(self) -> dict[str, Any]:
        """What a recording says of the session that made it."""
        date = datetime.now(UTC).astimezone().isoformat(timespec="seconds")
        return asdict(self.protocol) | {"rest": self.settings.rest, "date": date}

    def check(self) -> None:
        """Refuse now what would otherwise fail after the person has sat through the trials."""
        protocol, classes = self.protocol, self.classes
        check_destination(self.out, self.force)
        check_settings(self.settings, classes)
        if protocol.trials < MIN_TRIALS and not self.model:
            raise InputError(
                f"{protocol.trials} trials of each class are too few: a model needs at least "
                f"{MIN_TRIALS}, and does well from about 30."
            )
        if self.markers is not None:
            return
        imagery, end = protocol.cue_seconds + protocol.imagery_seconds, self.settings.interval[1]
        if imagery < end - 1e-9:
            raise InputError(
                f"The person imagines for {imagery:g} s (cue and imagery), but --interval ends "
                f"{end:g} s after the cue. Lengthen the imagery, or shorten --interval."
            )
        if taken := [text for text in PROTOCOL_MARKERS if classes.label_of(text) is not None]:
            raise InputError(f"'{taken[0]}' is one of our own markers. Rename that class.")
        if self.n_relax and self._idle_class:
            raise InputError(
                f"The class '{self._idle_class}' already means doing nothing, so relax trials "
                "would ask the same twice. Leave out relax_trials."
            )
        names = {name.casefold() for name in self.cue_names}
        if stray := [name for name in protocol.instructions if name.casefold() not in names]:
            raise InputError(
                f"The protocol has an instruction for '{stray[0]}', which is not one of the "
                f"classes ({', '.join(classes.names)}). Settings go above [instructions]."
            )


@dataclass(frozen=True)
class Outcome:
    saved: Saved
    recordings: tuple[Path, ...]
    """Those that the model was fitted on."""
    stream: str
    """The amplifier, as --stream names it."""
    start_node: bool
    declined: bool
    """Someone was offered the node and did not take it. With nobody there, neither is true."""

    @property
    def calibration(self) -> Calibration:
        return self.saved.calibration
