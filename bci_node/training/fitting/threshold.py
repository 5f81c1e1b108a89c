"""Each class's threshold for any rate of false commands, from the out-of-fold outputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, logit

from bci_node.decoding.commands import evidence_gain
from bci_node.decoding.trade_off import FALSE_RATES, TradeOff
from bci_node.training.scoring.command_scores import MIN_REST_SECONDS, Course

EVIDENCE_SECONDS = 1.0
DEAD_SECONDS = 1.0

_LEVELS = expit(np.linspace(logit(0.02), logit(0.995), 121))
# A decoder that knows nothing gathers nearly steady evidence, and must stay silent.
_ABOVE_USUAL = 0.04
# The distribution of the evidence weighs as much as this many counted commands.
_PRIOR_COUNT = 1.0
# Wrong commands may come this many times as often as false ones, if the classes can be told apart.
_WRONG_ALLOWED = 3.0
_FEW_COMMANDS, _RIGHT_KEPT = 3.0, 0.95


@dataclass(frozen=True, eq=False)
class HeldOutRun:
    """Out-of-fold outputs, ready to go through the accumulator at any thresholds."""

    course: Course
    probabilities: np.ndarray  # (n_updates, n_states)
    ok: np.ndarray  # (n_updates,)
    beats_chance: bool

    def commands(self, thresholds: np.ndarray) -> np.ndarray:
        """What `Accumulator` gives at each row of thresholds, shape (n_rows, n_updates)."""
        course, firing = self.course, np.array(self.course.firing)
        limits, evidence = thresholds[:, firing], np.zeros((len(thresholds), len(firing)))
        n_dead = max(1, round(DEAD_SECONDS * course.update_rate))
        gain = evidence_gain(EVIDENCE_SECONDS, course.update_rate)
        commands = np.zeros((len(thresholds), len(self.ok)), dtype=np.int8)
        awake_at = np.zeros((len(thresholds), 1), dtype=int)
        for index, row in enumerate(self.probabilities[:, firing]):
            evidence += gain * (row - evidence)
            evidence *= awake_at <= index if self.ok[index] else 0
            if (reached := evidence >= limits).any():
                fired = np.flatnonzero(reached.any(axis=1))
                commands[fired, index] = firing[(evidence - limits)[fired].argmax(axis=1)] + 1
                awake_at[fired] = index + n_dead + 1
        return commands

    def thresholds(self, false_rate: float) -> tuple[float, ...]:
        """Each class's lowest that keeps to an equal share of the rate; 1 for a rest class."""
        found = [1.0] * self.course.n_classes
        log_share = np.log(false_rate / len(self.course.firing))
        for k, limits in self._limits.items():
            level = max(
                max(floor, float(np.interp(-log_share, -np.log(rates), _LEVELS)))
                for rates, floor in limits
            )
            found[k] = round(self._with_margin(k, level, false_rate), 4)
        return tuple(found)

    def _with_margin(self, k: int, level: float, false_rate: float) -> float:
        """Where little rest was seen, go up to half of the way to losing right commands."""
        answered = self._answered[k]
        kept = _RIGHT_KEPT * np.interp(level, _LEVELS, answered)
        costly = _LEVELS[(answered >= kept).nonzero()[0][-1]] if kept else level
        expected = false_rate * self.course.rest_seconds / 60
        share = _FEW_COMMANDS / max(expected, _FEW_COMMANDS) / 2
        return float(min(level + share * max(costly - level, 0), _LEVELS[-1]))

    @cached_property
    def _alone(self) -> dict[int, np.ndarray]:
        """Each class's commands (n_levels, n_updates) if no other class ever fired."""
        firing, n_classes = self.course.firing, self.course.n_classes
        thresholds = np.full((len(firing), len(_LEVELS), n_classes), np.inf)
        for rows, k in zip(thresholds, firing, strict=True):
            rows[:, k] = _LEVELS
        commands = self.commands(thresholds.reshape(-1, n_classes))
        return dict(zip(firing, np.split(commands, len(firing)), strict=True))

    @cached_property
    def _answered(self) -> dict[int, np.ndarray]:
        """How many of each class's trials get its command, at each level."""
        return {
            k: np.array([self.course.score(commands).right for commands in by_level])
            for k, by_level in self._alone.items()
        }

    def trade_off(self) -> TradeOff:
        thresholds = [self.thresholds(rate) for rate in FALSE_RATES]
        scores = [self.course.score(each) for each in self.commands(np.array(thresholds))]
        n_cues = max(1, scores[0].right + scores[0].wrong + scores[0].missed)
        return TradeOff(
            FALSE_RATES,
            tuple(thresholds),
            tuple(round(each.right / n_cues, 4) for each in scores),
            tuple(round(each.wrong / n_cues, 4) for each in scores),
            tuple(each.false_per_minute for each in scores),
        )

    @cached_property
    def _limits(self) -> dict[int, list[tuple[np.ndarray, float]]]:
        """For each class, where it must keep quiet: its rate there at each level, and a floor.

        That is at rest and in the other classes' trials. Without rest, those stand in for it.
        """
        course, limits = self.course, {}
        has_rest = course.rest_seconds >= MIN_REST_SECONDS
        allowed = _WRONG_ALLOWED if has_rest and self.beats_chance else 1.0
        cued = np.where(course.trial_of >= 0, course.labels[course.trial_of], -1)
        for k, commands in self._alone.items():
            rivals = [j for j in range(course.n_classes) if j != k]
            if has_rest:
                rivals = [j for j in rivals if j != course.rest_label]
            quiet = [(course.resting & has_rest, 1.0), (np.isin(cued, rivals), allowed)]
            limits[k] = [
                (rates / times, floor)
                for where, times in quiet
                if np.count_nonzero(where & self.ok) > 2
                for rates, floor in [self._rates(k, where, commands)]
            ] or [(np.ones(len(_LEVELS)), 1.0)]
        return limits

    def _rates(self, k: int, where: np.ndarray, commands: np.ndarray) -> tuple[np.ndarray, float]:
        """Class k's commands a minute `where`, at each level; and the lowest level to allow.

        A count of 0 or 1 says little of a rate. So the count updates a gamma prior, whose mean is
        Rice's rate of upcrossings for a Gaussian process like the logit of the evidence.
        """
        update_rate = self.course.update_rate
        gain, heard = (
            evidence_gain(EVIDENCE_SECONDS, update_rate),
            self.probabilities[where & self.ok, k],
        )
        usual = heard.mean()
        evidence = logit((lfilter([gain], [1, gain - 1], heard - usual) + usual).clip(1e-4, 0.9999))
        spread = max(evidence.std(), 1e-6)
        crossings = 60 * update_rate * np.diff(evidence).std() / (2 * np.pi * spread)
        heights = np.maximum(logit(_LEVELS) - evidence.mean(), 0) / spread
        prior = np.maximum(crossings * np.exp(-0.5 * heights**2), 1e-9)
        counts, minutes = (
            np.count_nonzero(commands[:, where], axis=1),
            where.sum() / update_rate / 60,
        )
        rates = (counts + _PRIOR_COUNT) / (minutes + _PRIOR_COUNT / prior)
        return np.maximum.accumulate(rates[::-1])[::-1], float(usual) + _ABOVE_USUAL
