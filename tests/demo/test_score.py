from bci_node.demo.score import Score
from bci_node.node.outputs import Update


def play(score, script):
    """Each item is a cue, the probability of left or None when gated, and a number of seconds."""
    lines, now = [], 0.0
    for cue, left, seconds in script:
        for _ in range(seconds * 25):
            now += 0.04
            p = 0.5 if left is None else left
            lines.append(score.add(cue, Update([p, 1 - p], [0, 0], 0, left is not None, now)))
    return [line for line in lines if line]


def test_trials_are_scored_once_the_cue_has_had_time_to_work():
    script = [
        ("left", 0.0, 1),
        ("left", 0.6, 2),
        ("rest", 0.9, 2),
        ("right", 0.7, 3),
        ("rest", 0, 1),
    ]
    assert play(Score(("left", "right"), 1.0), script) == [
        "cue: left, decoded: left, score: 1 of 1 right",
        "cue: right, decoded: left, score: 1 of 2 right",
    ]


def test_a_trial_that_was_gated_throughout_is_not_scored():
    assert not play(Score(("left", "right"), 1.0), [("left", None, 4), ("rest", 0.5, 1)])
