"""The colours of every window and report.

The hues follow Okabe and Ito's, which stay apart under the common kinds of colour blindness.
Colour never carries a meaning alone: a word or a shape always goes with it.
"""

BACKGROUND = "#14181d"
PANEL = "#1d232b"
LINE = "#3a4450"
TEXT = "#e6eaee"
MUTED = "#9aa6b2"
ACCENT = "#56b4e9"

GOOD = "#2fbf96"
DOUBTFUL = "#f0e442"
BAD = "#f0742a"
GRADE_COLOURS = {"good": GOOD, "doubtful": DOUBTFUL, "bad": BAD}
GRADE_SIGNS = {"good": "●", "doubtful": "◆", "bad": "■"}

# The two ends of a signed scale, such as a spatial pattern. They are no class's colour.
NEGATIVE = "#9d80f0"
POSITIVE = "#b5de5c"

_CLASS_COLOURS = ("#56b4e9", "#e69f00", "#cc79a7", "#2fbf96", "#f0e442", "#b8c0c8")


def class_colour(index: int) -> str:
    return _CLASS_COLOURS[index % len(_CLASS_COLOURS)]
