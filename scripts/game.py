"""Meteors: shoot each one down by imagining the movement of its lane.

    python scripts/game.py [--name NODE_NAME]

It needs only pylsl, and learns the classes from the node. The targets go out as markers on
`bci-node-game`, so `bci-node simulate --follow bci-node-game` plays it with no cap on.
"""

import argparse
import json
import random
import socket
import sys
import time
from dataclasses import dataclass, field
from typing import Any

import pylsl

CUE_STREAM = "bci-node-game"
MAX_AGE_SECONDS = 1.0  # Beyond this, a decision is too old to act on and silence is a fault.

SHIELDS = 3
FIRST_FALL_SECONDS = 8.0
QUICKEST_FALL_SECONDS = 3.0
SPEED_UP = 0.93
REST_SECONDS = 3.0

BACKGROUND, PANEL, LINE, TEXT, MUTED = "#14181d", "#1d232b", "#3a4450", "#e6eaee", "#9aa6b2"
WARNING = "#f0742a"
LANE_COLOURS = ("#56b4e9", "#e69f00", "#cc79a7", "#2fbf96", "#f0e442", "#b8c0c8")


class Controller:
    """The node as a gamepad: a charge for each lane, and the lanes that have just fired."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._heard_at = 0.0
        self._classes: list[str] = []
        self._threshold = 1.0
        self._clock_offset = 0.0
        self.charges: dict[str, float] = {}  # From 0 to 1, for each class that can fire.
        self._search(f'Looking for the node "{name}".')

    def poll(self) -> list[str]:
        try:
            return self._read(self._inlet) if self._inlet else self._connect()
        except RuntimeError:  # pylsl's LostError and TimeoutError
            self._search("The node has gone. Start it again to play on.")
            return []

    def _search(self, problem: str) -> None:
        # A new resolver, because the old one would go on listing the node for a while.
        self._resolver = pylsl.ContinuousResolver()
        self._inlet: pylsl.StreamInlet | None = None
        self.problem = problem  # Empty while the player has control.

    def _connect(self) -> list[str]:
        streams = self._resolver.results()
        control = [stream for stream in streams if stream.name() == f"{self._name}-control"]
        status = [stream for stream in streams if stream.name() == f"{self._name}-status"]
        if len(control) > 1:
            self.problem = f'Several nodes are called "{self._name}". Give each its own --name.'
        elif control and status:
            header = pylsl.StreamInlet(status[0], recover=False).info(2.0)
            model = json.loads(header.desc().child_value("model"))
            # recover=False: a node that restarts may have other classes.
            inlet = pylsl.StreamInlet(control[0], max_buflen=1, recover=False)
            self._classes = inlet.info(2.0).get_channel_labels()[:-2]
            self._clock_offset = inlet.time_correction(2.0)
            self._threshold = model["threshold"]
            self.charges = {name: 0.0 for name in self._classes if name != model["rest_class"]}
            self._inlet, self._heard_at = inlet, pylsl.local_clock()
        return []

    def _read(self, inlet: pylsl.StreamInlet) -> list[str]:
        now, fired = pylsl.local_clock(), []
        for (*evidence, command, ok), stamp in zip(*inlet.pull_chunk(), strict=True):
            if now - (stamp + self._clock_offset) > MAX_AGE_SECONDS:
                continue
            self._heard_at = now
            self.problem = "" if ok else "Paused until the signal is clean. Sit still and relax."
            for name in self.charges:
                self.charges[name] = min(1, evidence[self._classes.index(name)] / self._threshold)
            if ok and command:
                fired.append(self._classes[int(command) - 1])
        if now - self._heard_at > MAX_AGE_SECONDS:
            self._search("The node has gone quiet.")
        return fired


@dataclass
class Game:
    """The rules. Time passes only when `advance` is called, so a bad signal costs nothing."""

    lanes: list[str]
    rng: random.Random = field(default_factory=random.Random)
    target: str | None = None  # The meteor's lane; None while the player rests.
    height: float = 1.0
    score: int = 0
    streak: int = 0
    shields: int = SHIELDS
    fall_seconds: float = FIRST_FALL_SECONDS
    rest_left: float = REST_SECONDS
    news: str = "Get ready"
    _bag: list[str] = field(default_factory=list)

    def advance(self, seconds: float, fired: list[str]) -> None:
        if not self.shields:
            return
        if self.target is None:
            self.rest_left -= seconds
            if self.rest_left <= 0:
                # Drawing from a bag keeps the lanes balanced without making them predictable.
                self._bag = self._bag or self.rng.sample(2 * self.lanes, 2 * len(self.lanes))
                self.target, self.height, self.news = self._bag.pop(), 1.0, ""
        elif self.target in fired:
            self.streak += 1
            points = self.streak * (10 + round(90 * self.height))
            self.score += points
            self.fall_seconds = max(QUICKEST_FALL_SECONDS, SPEED_UP * self.fall_seconds)
            self._rest(f"Hit! +{points}")
        else:
            if fired:
                self.streak, self.news = 0, "Wrong lane"
            self.height -= seconds / self.fall_seconds
            if self.height <= 0:
                self.shields, self.streak, self.height = self.shields - 1, 0, 0.0
                self._rest("A shield is down")

    def _rest(self, news: str) -> None:
        self.target, self.rest_left, self.news = None, REST_SECONDS, news


class Screen:
    """Draws on a Tk canvas. Places are shares of its width and height."""

    _SKY, _GROUND = 0.16, 0.74
    _FLASH_SECONDS = 0.5

    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self._shots: dict[str, float] = {}
        self._blast: tuple[str, float, float] | None = None  # lane, height, time

    def show_shot(self, lane: str) -> None:
        self._shots[lane] = time.monotonic()

    def show_blast(self, lane: str, height: float) -> None:
        self._blast = lane, height, time.monotonic()

    def draw(self, game: Game, charges: dict[str, float], notice: str, best: int) -> None:
        canvas = self._canvas
        canvas.delete("all")
        self._width, self._height = canvas.winfo_width(), canvas.winfo_height()
        for index, lane in enumerate(game.lanes):
            self._lane(game, index, charges[lane])
        self._text(0.02, 0.05, f"Score {game.score}    Best {best}", anchor="w")
        self._text(0.98, 0.05, f"Streak {game.streak}    Shields {game.shields}", anchor="e")
        if notice:
            self._box(0, 0.38, 1, 0.52, LINE)  # Calm: a start would spoil the signal further.
            self._text(0.5, 0.45, notice)
        else:
            task = f"Imagine: {game.target}" if game.target else "Relax"
            self._text(0.5, 0.95, f"{game.news}  ·  {task}" if game.news else task, size=0.045)

    def _lane(self, game: Game, index: int, charge: float) -> None:
        lane, colour = game.lanes[index], LANE_COLOURS[index % len(LANE_COLOURS)]
        half = 0.5 / len(game.lanes)
        x, now = (2 * index + 1) * half, time.monotonic()
        self._box(x - half + 0.01, 0.1, x + half - 0.01, 0.9, PANEL)
        self._box(x - half + 0.01, self._GROUND + 0.035, x + half - 0.01, self._GROUND + 0.04, LINE)
        stars = random.Random(index)
        for _ in range(40 // len(game.lanes)):
            across, up = stars.uniform(-0.9, 0.9), stars.random()
            self._disc(x + across * half, self._altitude(up), 0.003, fill=MUTED)
        self._box(x - 0.008, self._GROUND - 0.015, x + 0.008, self._GROUND + 0.02, colour)
        self._box(x - 0.03, self._GROUND + 0.015, x + 0.03, self._GROUND + 0.035, colour)
        if (fade := 1 - (now - self._shots.get(lane, -1e9)) / self._FLASH_SECONDS) > 0:
            self._box(x - 0.012 * fade, 0.1, x + 0.012 * fade, self._GROUND, colour)
        if lane == game.target:
            y = self._altitude(game.height)
            for step in (3, 2, 1):
                self._disc(x, max(y - 0.035 * step, self._SKY), 0.03 - 0.007 * step, fill=LINE)
            self._disc(x, y, 0.04, fill=colour)
        if self._blast and self._blast[0] == lane:
            _, height, since = self._blast
            if (age := (now - since) / self._FLASH_SECONDS) < 1:
                ring = colour if height else WARNING
                self._disc(x, self._altitude(height), 0.04 + 0.1 * age, outline=ring, width=5)
        left, right = x - 0.7 * half, x + 0.7 * half
        self._box(left, 0.795, right, 0.825, LINE)
        self._box(left, 0.795, left + charge * (right - left), 0.825, colour)
        self._text(x, 0.86, lane[:24], colour)

    def _altitude(self, height: float) -> float:
        return self._GROUND + height * (self._SKY - self._GROUND)

    def _box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        width, height = self._width, self._height
        corners = left * width, top * height, right * width, bottom * height
        self._canvas.create_rectangle(*corners, fill=colour, width=0)

    def _disc(self, x: float, y: float, radius: float, **look: object) -> None:
        x, y, radius = x * self._width, y * self._height, radius * self._height
        corners = x - radius, y - radius, x + radius, y + radius
        self._canvas.create_oval(*corners, **{"width": 0, **look})

    def _text(
        self, x: float, y: float, text: str, colour: str = TEXT, size: float = 0.034, **look: str
    ) -> None:
        font = ("Helvetica", -max(8, round(size * self._height)))
        place = x * self._width, y * self._height
        self._canvas.create_text(*place, text=text, fill=colour, font=font, **look)


class Arcade:
    """Joins the controller, the rules and the screen, and tells the world what the target is."""

    def __init__(self, name: str, canvas: Any) -> None:
        self.controller, self.game, self.best = Controller(name), Game([]), 0
        self._screen = Screen(canvas)
        source_id = f"{CUE_STREAM}/{socket.gethostname()}/{name}"
        self._cues = pylsl.StreamOutlet(
            pylsl.StreamInfo(CUE_STREAM, "Markers", 1, 0, "string", source_id)
        )
        self._paused = False
        self._stepped_at = time.monotonic()

    def press_space(self) -> None:
        if self.game.shields:
            self._paused = not self._paused
        else:
            self.game = Game(self.game.lanes)

    def step(self) -> None:
        fired, now = self.controller.poll(), time.monotonic()
        # Dragging a window freezes it on Windows, which must not cost a shield.
        seconds, self._stepped_at = min(now - self._stepped_at, 0.1), now
        if self.game.lanes != list(self.controller.charges):
            self.game = Game(list(self.controller.charges))
        notice = "Paused. Press Space to play on." if self._paused else self.controller.problem
        if not self.game.shields:
            notice = f"Game over, with {self.game.score} points. Press Space to play again."
        if not notice:
            self._play(seconds, fired)
        self._screen.draw(self.game, self.controller.charges, notice, self.best)

    def _play(self, seconds: float, fired: list[str]) -> None:
        before = self.game.target
        self.game.advance(seconds, fired)
        self.best = max(self.best, self.game.score)
        for lane in fired:
            self._screen.show_shot(lane)
        if self.game.target != before:
            self._cues.push_sample([self.game.target or "trial-end"])
            if before:
                self._screen.show_blast(before, self.game.height)


def main() -> None:
    parser = argparse.ArgumentParser(description="Meteors: a game for a running bci-node.")
    parser.add_argument("--name", default="bci-node", help="the node's name (default: bci-node)")
    name = parser.parse_args().name
    try:
        import tkinter
    except ImportError:
        sys.exit("The game needs Python's tkinter. On Debian or Ubuntu: apt install python3-tk")
    try:
        window = tkinter.Tk()
    except tkinter.TclError as error:
        sys.exit(f"The game needs a display: {error}")
    window.title("Meteors (Space pauses, Esc quits)")
    canvas = tkinter.Canvas(window, width=900, height=600, bg=BACKGROUND, highlightthickness=0)
    canvas.pack(fill="both", expand=True)
    arcade = Arcade(name, canvas)

    def frame() -> None:
        arcade.step()
        window.after(25, frame)

    window.bind("<space>", lambda _: arcade.press_space())
    window.bind("<Escape>", lambda _: window.destroy())
    frame()
    window.mainloop()


if __name__ == "__main__":
    main()
