from bci_node.demo.score import Score
from bci_node.node.outputs import SentUpdate


def play(score, script):
    """Each item is a cue, the command that ends it or None when gated, and a number of seconds."""
    lines, now = [], 0.0
    for cue, command, seconds in script:
        for n_left in reversed(range(seconds * 25)):
            now += 0.04
            fired = 0 if n_left else command or 0
            update = SentUpdate([0.9, 0.1], [0, 0], fired, command is not None, now)
            lines.append(score.add(cue, update))
    return [line for line in lines if line]


def test_trials_are_scored_once_the_cue_has_had_time_to_work():
    script = [
        ("left", 2, 1),
        ("left", 1, 2),
        ("rest", 1, 2),
        ("right", 1, 3),
        ("rest", 0, 1),
    ]
    assert play(Score(("left", "right"), 1.0), script) == [
        "cue: left, decoded: left, score: 1 of 1 correct",
        "cue: right, decoded: left, score: 1 of 2 correct",
    ]


def test_a_trial_without_a_command_is_not_right_however_the_probabilities_lean():
    lines = play(Score(("left", "right"), 1.0), [("left", 0, 4), ("rest", 0, 1)])
    assert lines == ["cue: left, decoded: no command, score: 0 of 1 correct"]


def test_a_trial_that_was_gated_throughout_is_not_scored():
    assert not play(Score(("left", "right"), 1.0), [("left", None, 4), ("rest", 0, 1)])
