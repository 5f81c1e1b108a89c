"""Meteors: break each one before it arrives, by imagining the movement that is named on it.

    python scripts/game.py [--name NODE_NAME] [--mode paced|self-paced] [--fullscreen]

It needs only pylsl, and learns the classes from the node. The cues go out as markers on
`bci-node-game`, so `bci-node simulate --follow bci-node-game` plays it with no cap on.

So that its recordings teach a model imagery and not vision, a turn looks the same for every class
but for one word in the middle, and always lasts as long. The shot comes afterwards.
"""

import argparse
import contextlib
import json
import math
import random
import socket
import statistics
import sys
import time
import uuid
from dataclasses import dataclass, field
from typing import Any

import pylsl

CUE_STREAM = "bci-node-game"
MAX_AGE_SECONDS = 1.0  # Beyond this, a decision is too old to act on and silence is a fault.
ANSWER_SECONDS = 8.0  # A node that has not taken a request by then is not going to.
PACED, SELF_PACED = "paced", "self-paced"

CHOICE_SECONDS = 4
SECONDS = {"intro": 7.0, "aim": 1.0, "turn": CHOICE_SECONDS + 0.75, "shot": 2.0, "relax": 8.0}
TURNS = 6  # for each meteor
# A meteor's armour, as a share of the damage that this player has lately done in so many turns.
METEORS = {"Pebble": 0.5, "Boulder": 0.6, "Ironheart": 0.7, "Comet": 0.75, "Worldbreaker": 0.9}
MAX_COMBO = 5

SPACE, DARK, LINE, MUTED, TEXT = "#090c14", "#141a26", "#3a4458", "#9aa6b8", "#eef1f5"
BLUE, GOLD, EMBER = "#56b4e9", "#ffcf4a", "#f0742a"
ROCKS = ("#a39a90", "#b98d6c", "#8496b0", "#8fd3d0", "#b06f9a")


class Controller:
    """The node as a gamepad, read by the rules of docs/consumers.md."""

    def __init__(self, name: str, mode: str | None = None) -> None:
        self._name, self._preferred = name, mode
        self._requests = open_outlet(f"{name}-requests", "Requests", uuid.uuid4().hex)
        self._heard_at = self._asked_at = self._wanted_at = self._clock_offset = 0.0
        self._wanted: str | None = None
        self._found_mode: str | None = None  # Set once the game has asked for another.
        self.model: dict[str, Any] = {"classes": [], "rest_class": None}
        self.probabilities: dict[str, float] = {}
        self.aims: dict[str, float] = {}  # How near each class is to firing, from 0 to 1.
        self._search(f'Looking for the node "{name}".')

    @property
    def paced(self) -> bool:
        return self.status.get("mode") == PACED

    def poll(self) -> list[str]:
        """The classes that have fired since the last poll."""
        try:
            return self._read() if self._inlets else self._connect()
        except RuntimeError:  # pylsl's LostError and TimeoutError
            self._search("The node has gone. Start it again to play on.")
            return []

    def ask(self, request: str) -> None:
        self._requests.push_sample([request])

    def switch_mode(self) -> None:
        self._preferred, self._wanted = SELF_PACED if self.paced else PACED, None
        self._settled = False

    def close(self) -> None:
        """Leave the node in the mode that it was found in."""
        if self._inlets and self._found_mode:
            self.ask(self._found_mode)
            deadline = time.monotonic() + 1.5
            while self.status.get("mode") != self._found_mode and time.monotonic() < deadline:
                self._settled = True
                self.poll()
                time.sleep(0.02)

    def _search(self, problem: str) -> None:
        # A new resolver, because the old one would go on listing the node for a while.
        self._resolver = pylsl.ContinuousResolver()
        self._inlets: list[pylsl.StreamInlet] = []
        self._wanted = None
        self._settled = self.ok = False
        self.status: dict[str, Any] = {}
        self.problem, self.remark = problem, ""  # A problem stops the game, and a remark does not.

    def _connect(self) -> list[str]:
        streams = self._resolver.results()
        names = (self._name + suffix for suffix in ("", "-control", "-status"))
        found = [[stream for stream in streams if stream.name() == name] for name in names]
        if len(found[1]) > 1:
            self.problem = f'Several nodes are called "{self._name}". Give each its own --name.'
        elif all(found):
            # recover=False: a node that restarts may have other classes.
            inlets = [pylsl.StreamInlet(one[0], max_buflen=1, recover=False) for one in found]
            header = inlets[2].info(2.0)  # Held, since desc() points into memory that it frees.
            self.model = json.loads(header.desc().child_value("model"))
            self._clock_offset = inlets[1].time_correction(2.0)
            self._inlets, self._heard_at = inlets, pylsl.local_clock()
        return []

    def _read(self) -> list[str]:
        now, classes, fired = pylsl.local_clock(), self.model["classes"], []
        probabilities, control, statuses = (inlet.pull_chunk() for inlet in self._inlets)
        if statuses[0]:
            self.status = json.loads(statuses[0][-1][0])
        if probabilities[0]:
            self.probabilities = dict(zip(classes, probabilities[0][-1], strict=True))
        thresholds = self.status.get("thresholds") or {}
        for (*evidence, command, ok), stamp in zip(*control, strict=True):
            if now - (stamp + self._clock_offset) > MAX_AGE_SECONDS:
                continue
            self._heard_at, self.ok = now, bool(ok)
            for name, gathered in zip(classes, evidence, strict=True):
                self.aims[name] = min(
                    1, gathered / (thresholds.get(name) or self.model["threshold"])
                )
            if ok and command:
                fired.append(classes[int(command) - 1])
        if now - self._heard_at > MAX_AGE_SECONDS:
            self._search("The node has gone quiet.")
        elif self.status:
            self.problem = self._settle_mode(now)
            if self.status.get("state") == "paused":
                self.problem = "The node is paused. Resume it to play on."
        return fired

    def _settle_mode(self, now: float) -> str:
        """Ask for a mode until the status shows it. After that, the operator may change it."""
        mode = self.status.get("mode")
        if not self._settled and self._wanted is None:
            model = self.status.get("model") or {}
            weak = model.get("grade") in ("chance", "weak")
            weak |= model.get("use") in (PACED, "practice")
            self._wanted = self._preferred or (PACED if weak else mode or SELF_PACED)
            self._wanted_at, self.remark = now, ""
        listening = self._requests.have_consumers()
        if mode is None:
            self.remark = "This node has no paced mode." if self._wanted == PACED else ""
        elif not self._settled and mode != self._wanted:
            if now - self._wanted_at < ANSWER_SECONDS:
                if listening and now - self._asked_at > 1:
                    self.ask(str(self._wanted))
                    self._asked_at, self._found_mode = now, self._found_mode or mode
                return f"Asking the node for {self._wanted} play."
            self.remark = "The node took no request. On another computer it needs --remote-control."
        self._settled = True
        if self.paced and not listening:
            return "Waiting for the node to listen. On another computer it needs --remote-control."
        return ""


def open_outlet(name: str, kind: str, owner: str) -> pylsl.StreamOutlet:
    source_id = f"{name}/{socket.gethostname()}/{owner}"
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 1, 0, "string", source_id))


@dataclass
class Turn:
    target: str
    hit: bool = False
    fired: bool = False
    power: float = 0.0  # Seconds, each weighted by how clearly the target led.
    unheard: float = 0.0  # Seconds without a clean signal.


@dataclass
class Game:
    """The rules. Each meteor is rounds of aim, turn and shot, and a rest follows it."""

    classes: list[str]
    rest_class: str | None = None
    rng: random.Random = field(default_factory=random.Random)
    damages: list[float] = field(default_factory=lambda: [0.9] * 4)  # Until it knows the player.
    powers: list[float] = field(default_factory=lambda: [1.0, 1.5, 2.0])
    markers: list[str] = field(default_factory=list)  # For the caller to send and clear.

    def __post_init__(self) -> None:
        self.score = self.n_hits = self.n_turns = 0
        self.combo, self.calm = 1, True
        self.broken: list[bool] = []  # For each meteor that is past.
        self.turn, self.outcome, self.news = Turn(""), "", ""
        self._bag: list[str] = []
        self._running = False
        self._new_meteor()
        self._enter("intro")

    @property
    def full_power(self) -> float:
        """What a critical hit takes: a turn among this player's best third."""
        return max(0.3, statistics.quantiles(self.powers[-12:], n=3)[1])

    def advance(self, seconds: float, fired: list[str], lead: float = 0.0, ok: bool = True) -> None:
        """`lead` is how clearly the target leads now: 0 at chance, and 1 when it is certain."""
        if self.phase == "over":
            return
        if not self._running:
            self._running = True
            self.markers.append("run-start")
        self.elapsed += seconds
        if self.phase == "turn":
            turn = self.turn
            turn.hit |= turn.target in fired
            turn.fired |= bool(fired)
            turn.power += seconds * max(lead, 0) * ok
            turn.unheard += seconds * (not ok)
        elif self.phase == "relax" and fired and self.elapsed > 1.5:
            self.calm = False
        if self.elapsed >= self._length and (ok or self.phase in ("turn", "relax")):
            self._next_phase()

    def interrupt(self) -> None:
        """A break: a turn under way costs nothing, and the recording will not count it."""
        if not self._running:
            return
        self._running = False
        if self.phase == "turn":
            self._bag.insert(0, self.turn.target)
            self.markers += ["trial-cancelled", *["rest-end"] * self._holding_fire]
        elif self.phase == "relax":
            self.calm = False
            self._next_phase()
        self.markers.append("run-end")
        if self.phase in ("aim", "turn"):
            self.outcome, self.news = "again", ""
            self._enter("shot")

    @property
    def _holding_fire(self) -> bool:
        return self.turn.target == self.rest_class

    def _enter(self, phase: str) -> None:
        self.phase, self.elapsed, self._length = phase, 0.0, SECONDS.get(phase, math.inf)
        if phase == "shot":  # An uneven wait, so that the player cannot begin ahead of the cue.
            self._length += self.rng.uniform(0, 0.5) + (not self.armour or not self.turns_left)

    def _next_phase(self) -> None:
        if self.phase == "aim":
            # Drawing from a bag keeps the classes balanced without making them predictable.
            self._bag = self._bag or self.rng.sample(2 * self.classes, 2 * len(self.classes))
            self.turn = Turn(self._bag.pop())
            self.markers += [*["rest-start"] * self._holding_fire, self.turn.target]
            self._enter("turn")
        elif self.phase == "turn":
            self.markers += ["trial-end", *["rest-end"] * self._holding_fire]
            self._shoot()
            self._enter("shot")
        elif self.phase == "relax":
            self.markers.append("rest-end")
            self.score += 200 * self.calm
            self.outcome, self.news = "next", "Calm  +200" if self.calm else ""
            self._new_meteor()
            self._enter("shot")
        elif self.armour and self.turns_left:
            self.markers.append("trial-start")
            self._enter("aim")
        else:
            self.broken.append(not self.armour)
            over, self.calm = len(self.broken) == len(METEORS), True
            self.markers.append("run-end" if over else "rest-start")
            self._running = not over
            self._enter("over" if over else "relax")

    def _new_meteor(self) -> None:
        self.level = len(self.broken)
        self.meteor, share = list(METEORS.items())[self.level]
        usual = statistics.mean(self.damages[-18:])
        self.armour = self.full_armour = max(1, round(share * usual * TURNS))
        self.turns_left = TURNS

    def _shoot(self) -> None:
        turn = self.turn
        if turn.unheard > SECONDS["turn"] / 3 and not turn.fired:
            self.outcome, self.news = "again", "The signal was noisy. That turn was free."
            return
        hit = not turn.fired if self._holding_fire else turn.hit
        strong = turn.power >= self.full_power
        damage = hit * (1 + strong)
        if hit:
            self.outcome, points = "critical" if strong else "hit", 100 * damage * self.combo
        else:  # A near thing keeps the combo, and no miss takes more than one step of it.
            near = turn.power >= self.full_power / 2
            self.outcome, points = ("graze", 30) if near else ("miss", 0)
        self.combo = min(max(self.combo + hit - (self.outcome == "miss"), 1), MAX_COMBO)
        self.armour, self.turns_left = max(0, self.armour - damage), self.turns_left - 1
        if not self.armour:
            points += 100 * (self.full_armour + self.turns_left)
        self.score += points
        self.news = f"+{points}" if points else ""
        self.n_hits, self.n_turns = self.n_hits + hit, self.n_turns + 1
        self.damages.append(damage)
        self.powers.append(turn.power)


def blend(first: str, second: str, share: float) -> str:
    share = min(max(share, 0), 1)
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]), strict=True)
    return "#" + bytes(round(a + share * (b - a)) for a, b in pairs).hex()


def facets(seed: int) -> list[tuple[list[complex], float, float]]:
    """A rock's triangles, each with its brightness and the share of damage that cracks it."""
    rng, rings, found = random.Random(seed), [], []
    for ring, radius in enumerate((0.0, 0.45, 0.78, 1.0)):
        angles = ((k + ring / 2 + rng.uniform(-0.25, 0.25)) / 11 for k in range(11))
        rings.append([radius * rng.uniform(0.9, 1.07) * 1j ** (4 * angle) for angle in angles])
    for inner, outer in zip(rings, rings[1:], strict=False):  # noqa: RUF007
        for k in range(11):
            for corners in (
                [inner[k], outer[k - 1], outer[k]],
                [inner[k - 1], inner[k], outer[k - 1]],
            ):
                centre = sum(corners) / 3  # Lit from above, so that left and right are alike.
                light = 0.72 - 0.27 * centre.imag - 0.25 * abs(centre) ** 2
                found.append((corners, light + rng.uniform(-0.1, 0.1), rng.random()))
    return found


class Cockpit:
    """Draws on a Tk canvas. A place is x + yj from the middle, in shares of the shorter side."""

    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        rng = random.Random(0)
        self._stars = [(1j ** rng.uniform(0, 4), rng.random()) for _ in range(90)]
        self._rocks = [facets(level) for level in range(len(METEORS))]
        self._flown = self._speed = self._size = self._aim = 0.0

    def draw(self, game: Game, seconds: float, aim: float, notice: str, footer: str) -> None:
        canvas = self._canvas
        canvas.delete("all")
        width, height = canvas.winfo_width(), canvas.winfo_height()
        self._middle, self._unit = complex(width, height) / 2, min(width, height)
        ease = min(1, 5 * seconds)
        self._speed += ease * (
            (0.25 if game.outcome == "next" and game.phase == "shot" else 0.02) - self._speed
        )
        self._flown += seconds * self._speed
        self._aim += ease * (aim - self._aim)
        for direction, depth in self._stars:
            near = (depth + self._flown) % 1
            place = direction * (0.1 + near**2)
            tail = place * (1 - 0.5 * self._speed * near) - 0.003 * direction
            self._line([place, tail], blend(SPACE, TEXT, 0.15 + 0.6 * near), 0.003)
        if notice:
            self._text(0, notice, size=0.036)
        elif game.phase in ("intro", "relax", "over"):
            self._size = 0.0
            {"intro": self._intro, "relax": self._relax, "over": self._over}[game.phase](game)
        else:
            self._size += ease * (0.35 - 0.022 * game.turns_left - self._size)
            (self._shot if game.phase == "shot" else self._turn)(game)
        if notice or game.phase not in ("aim", "turn"):  # Nothing to draw the eyes away in a turn.
            self._text(0.465j, footer, MUTED, 0.021)

    def _intro(self, game: Game) -> None:
        self._text(-0.16j, "M E T E O R S", GOLD, 0.08)
        lines = (
            "Keep your eyes on the middle.",
            "Imagine the movement that is named there, to lock on.",
            "Keep it up until the shot: a full ring does double damage.",
        )
        for row, line in enumerate(lines):
            self._text(0.06j * row - 0.02j, line)

    def _relax(self, game: Game) -> None:
        left = 1 - game.elapsed / SECONDS["relax"]
        self._circle(0.13, fill=DARK)
        self._ring(0.13, left, BLUE if game.calm else MUTED, 0.006)
        self._text(0, "relax", size=0.04)
        self._pips(0.19j, [GOLD if won else EMBER for won in game.broken], len(METEORS))

    def _over(self, game: Game) -> None:
        n_broken = sum(game.broken)
        ranks = ("Cadet", "Cadet", "Gunner", "Guardian", "Ace", "Legend")
        self._text(-0.17j, ranks[n_broken], GOLD, 0.09)
        self._pips(-0.08j, [GOLD if won else EMBER for won in game.broken], len(METEORS))
        self._text(0.01j, f"{game.score:,}", size=0.07)
        summary = (
            f"{n_broken} of {len(METEORS)} meteors, with {game.n_hits} hits in {game.n_turns} turns"
        )
        self._text(0.1j, summary, MUTED)
        self._text(0.18j, "Press Space to fly again")

    def _turn(self, game: Game) -> None:
        self._rock(game)
        self._circle(0.095, fill=DARK)
        self._ring(0.095, 1, LINE, 0.012)
        self._gauges(game)
        if game.phase == "aim":
            self._text(0, "+", size=0.05)
            return
        turn = game.turn
        power = turn.power / game.full_power
        self._ring(0.095, power, GOLD if power >= 1 else BLUE, 0.012)
        self._text(0, turn.target[:16], size=min(0.04, 0.25 / len(turn.target[:16])))
        width = 0.05 * (1 - game.elapsed / SECONDS["turn"])
        self._line([0.04j - width, 0.04j + width], MUTED, 0.004)
        reach = 0.115 if turn.hit else 0.18 - 0.065 * self._aim
        for corner in (1j**0.5, 1j**1.5, 1j**2.5, 1j**3.5):
            tips = [corner * (reach + 0.03 * 1j**side) for side in (0.45, -0.45)]
            self._line([tips[0], corner * reach, tips[1]], GOLD if turn.hit else TEXT, 0.007)
        if turn.hit:
            self._text(-0.045j, "locked", GOLD, 0.02)

    def _shot(self, game: Game) -> None:
        age, outcome = game.elapsed, game.outcome
        hit = outcome in ("hit", "critical")
        colour = GOLD if outcome == "critical" else BLUE if hit else MUTED
        landed = not game.turns_left and game.armour > 0
        if landed:
            self._rock(game, swell=1 + 3 * max(0, age - 0.8) ** 2, fade=age - 1.4)
        else:
            jolt = 1 - 0.12 * hit * math.exp(-4 * age) * math.cos(18 * age)
            burst = 0 if game.armour else age
            self._rock(game, swell=jolt, burst=burst, fade=burst / 2)
        if outcome not in ("again", "next") and age < 0.45:
            end = 0 if hit else -1j * self._size * (1 if outcome == "graze" else 1.4)
            for side in (-1, 1):
                for shade, width in (
                    (colour, 0.05 if outcome == "critical" else 0.025),
                    (TEXT, 0.008),
                ):
                    self._line([0.6 * side + 0.6j, end], shade, width * (0.45 - age) / 0.45)
        if hit and age < 1.2:
            self._ring(0.05 + 0.5 * age**0.6, 1, blend(colour, SPACE, age / 1.2), 0.008)
            for direction, pace in self._stars[: 70 if outcome == "critical" else 30]:
                place = direction * (0.15 + 0.5 * pace) * age**0.6
                self._line([place, place * 1.12], blend(colour, SPACE, age / 1.2), 0.006)
        words = {"critical": "Critical!", "hit": "Hit!", "graze": "So close", "miss": "Missed"}
        word = words.get(outcome, game.meteor if outcome == "next" else "Once more")
        if not game.armour:
            word, colour = "Shattered!" if game.turns_left else "Just in time!", GOLD
        elif landed and age > 1:
            word, colour = "It got past", EMBER
        self._text(-0.02j, word, colour if hit or landed else TEXT, 0.065, halo=True)
        self._text(0.05j, game.news, size=0.036, halo=True)
        self._gauges(game)
        combo = f"    combo ×{game.combo}" if game.combo > 1 else ""
        self._text(-0.42j, f"{game.score:,}{combo}", size=0.04)

    def _gauges(self, game: Game) -> None:
        below = 1j * (self._size + 0.045)
        self._pips(below, [EMBER] * game.armour, game.full_armour)
        if game.armour and game.turns_left:
            left = f"{game.turns_left} shots left" if game.turns_left > 1 else "last shot"
            self._text(below + 0.045j, left, MUTED, 0.024)

    def _rock(self, game: Game, swell: float = 1, burst: float = 0, fade: float = 0) -> None:
        damage, size = 1 - game.armour / game.full_armour, self._size * swell
        if fade >= 1:
            return
        for step in range(8 * (burst < 0.3), 0, -1):  # It glows as it comes nearer.
            heat = (9 - step) ** 2 / 64 * (0.3 - 0.035 * game.turns_left) * (1 - max(fade, 0))
            self._circle(size * (0.92 + 0.045 * step), fill=blend(SPACE, EMBER, heat))
        for corners, light, toughness in self._rocks[game.level]:
            centre = sum(corners) / 3
            flight, spin = (
                centre * (1 + (1 + 4 * toughness) * burst**0.7),
                1j ** (6 * burst * (toughness - 0.5)),
            )
            places = [
                size * (flight + (corner - centre) * spin / (1 + burst)) for corner in corners
            ]
            colour = blend(SPACE, ROCKS[game.level], light)
            cracked = toughness < 0.6 * damage
            fill = blend(blend(colour, EMBER, 0.25 * cracked), SPACE, fade)
            edge = blend(EMBER, SPACE, fade) if cracked else fill
            self._canvas.create_polygon(self._pixels(places), fill=fill, outline=edge)

    def _pips(self, place: complex, colours: list[str], count: int) -> None:
        for index, colour in enumerate(colours + [LINE] * (count - len(colours))):
            centre = place + 0.04 * (index - (count - 1) / 2)
            corners = [centre + 0.015 * 1j**k for k in range(4)]
            self._canvas.create_polygon(self._pixels(corners), fill=colour)

    def _ring(self, radius: float, share: float, colour: str, width: float) -> None:
        """It fills from the bottom up both sides at once, and so draws the eyes to neither."""
        if share > 0.005:
            turns = (1 + min(share, 1) * step / 20 for step in range(-40, 41))
            self._line([radius * 1j**turn for turn in turns], colour, width)

    def _circle(self, radius: float, **look: str) -> None:
        box = self._pixels([-radius * (1 + 1j), radius * (1 + 1j)])
        self._canvas.create_oval(box, width=0, **look)

    def _line(self, places: list[complex], colour: str, width: float) -> None:
        pixels, width = self._pixels(places), max(1, width * self._unit)
        self._canvas.create_line(pixels, fill=colour, width=width, capstyle="round")

    def _text(
        self, place: complex, text: str, colour: str = TEXT, size: float = 0.03, halo: bool = False
    ) -> None:
        font = ("Helvetica", -max(8, round(size * self._unit)), "bold")
        look = {"text": text, "font": font, "justify": "center", "width": 1.2 * self._unit}
        for k in range(8 * halo):
            self._canvas.create_text(
                self._pixels([place + 0.004 * 1j ** (k / 2)]), fill=SPACE, **look
            )
        self._canvas.create_text(self._pixels([place]), fill=colour, **look)

    def _pixels(self, places: list[complex]) -> list[float]:
        points = (self._middle + place * self._unit for place in places)
        return [value for point in points for value in (point.real, point.imag)]


class Arcade:
    """Joins the controller, the rules and the screen, and tells the world what the cue is."""

    def __init__(self, name: str, canvas: Any, mode: str | None = None) -> None:
        self.controller, self.game, self.best = Controller(name, mode), Game([]), 0
        self._screen = Cockpit(canvas)
        self._cues = open_outlet(CUE_STREAM, "Markers", name)
        self._paused = False
        self._stepped_at = time.monotonic()

    def press_space(self) -> None:
        if (game := self.game).phase == "over":
            self.game = Game(game.classes, game.rest_class, game.rng, game.damages, game.powers)
        else:
            self._paused = not self._paused

    def step(self) -> None:
        node = self.controller
        fired, now = node.poll(), time.monotonic()
        seconds, self._stepped_at = now - self._stepped_at, now
        classes, rest_class = node.model["classes"], node.model["rest_class"]
        if (self.game.classes, self.game.rest_class) != (classes, rest_class):
            self.game = Game(classes, rest_class)
        game = self.game
        notice = "Paused. Press Space to play on." if self._paused else node.problem
        # Dragging a window freezes it on Windows, which must not cost a turn.
        if notice or seconds > MAX_AGE_SECONDS:
            game.interrupt()
        else:
            chance = 1 / len(classes)
            lead = (node.probabilities.get(game.turn.target, 0) - chance) / (1 - chance)
            game.advance(seconds, fired, lead, node.ok)
            if not node.ok and game.phase in ("intro", "shot", "aim") and game.elapsed > 4:
                notice = "Waiting until the signal is clean. Sit still and relax."
        self._send_markers()
        self.best = max(self.best, game.score)
        mode = PACED if node.paced else SELF_PACED
        keys = f"Best {self.best:,}   ·   {mode} (M)   ·   pause (Space)   ·   full screen (F)"
        aim = node.aims.get(game.turn.target, 0)
        self._screen.draw(game, seconds, aim, notice, node.remark or keys)

    def close(self) -> None:
        self.game.interrupt()
        self._send_markers()
        self.controller.close()
        time.sleep(0.5)  # Closing an outlet loses what its listeners have not yet taken.

    def _send_markers(self) -> None:
        node, now = self.controller, pylsl.local_clock()
        spellings = dict(zip(node.model["classes"], node.model.get("markers", ()), strict=False))
        for marker in self.game.markers:
            self._cues.push_sample([marker], now)
            if marker in self.game.classes and node.paced:
                node.ask(f"choose {CHOICE_SECONDS}")
            # A model that knows `left` as T1 looks for that. Readers take the two for one cue.
            if marker not in (known := spellings.get(marker) or [marker]):
                self._cues.push_sample([known[0]], now)
        self.game.markers.clear()


def main() -> None:
    parser = argparse.ArgumentParser(description="Meteors: a game for a running bci-node.")
    parser.add_argument("--name", default="bci-node", help="the node's name (default: bci-node)")
    parser.add_argument(
        "--mode", choices=(PACED, SELF_PACED), help="default: paced for a weak model, or the node's"
    )
    parser.add_argument("--fullscreen", action="store_true", help="fill the screen; F switches")
    options = parser.parse_args()
    try:
        import tkinter
    except ImportError:
        sys.exit("The game needs Python's tkinter. On Debian or Ubuntu: apt install python3-tk")
    try:
        window = tkinter.Tk()
    except tkinter.TclError as error:
        sys.exit(f"The game needs a display: {error}")
    window.title("Meteors (Space pauses, Esc quits)")
    canvas = tkinter.Canvas(window, width=960, height=660, bg=SPACE, highlightthickness=0)
    canvas.pack(fill="both", expand=True)
    arcade = Arcade(options.name, canvas, options.mode)

    def frame() -> None:
        arcade.step()
        window.after(20, frame)

    def keep_awake() -> None:
        """The player touches no key, so the screen saver would come on."""
        window.tk.call("tk", "inactive", "reset")
        window.after(30_000, keep_awake)

    def fill_screen(on: bool) -> None:
        window.attributes("-fullscreen", on)
        canvas.configure(cursor="none" if on else "")

    for key in ("f", "F", "<F11>"):
        window.bind(key, lambda _: fill_screen(not window.attributes("-fullscreen")))
    for key in ("m", "M"):
        window.bind(key, lambda _: arcade.controller.switch_mode())
    window.bind("<space>", lambda _: arcade.press_space())
    window.bind("<Escape>", lambda _: window.destroy())
    fill_screen(options.fullscreen)
    with contextlib.closing(arcade), contextlib.suppress(KeyboardInterrupt):
        keep_awake()
        frame()
        window.mainloop()


if __name__ == "__main__":
    main()
