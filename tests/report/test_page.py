import base64
import io
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from bci_node import palette
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.report import write_report
from bci_node.report.charts import ticks
from bci_node.report.images import scalp_image
from bci_node.report.saving import report_path, save_calibration
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings
from bci_node.training.wording.verdict import verdict
from tests.support.models import calibrated, simulated


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self._texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if "body" in self.tags:
            self._texts.append(data)


def report(tmp_path, calibration=None, recordings=None):
    path = tmp_path / "zoë 1.html"
    write_report(calibration or calibrated(), recordings or [simulated()], path)
    page = Page(path)
    assert not re.search(r"\b(nan|inf|None)\b", page.text)
    assert not [v for name, v in page.attributes if name != "href" and re.search(r"\bnan", v or "")]
    return page


def test_the_verdict_comes_first_and_every_section_follows(tmp_path):
    page, model = report(tmp_path), calibrated().model
    sections = [
        verdict(model),
        "simulated",
        f"{100 * model.estimate['accuracy']:.1f} %",
        "95 % interval",
        "Chance level",
        "Confusion matrix",
        "Accuracy over time",
        "False commands",
        "More commands, or fewer false ones",
        "Paced",
        "Power against time and frequency",
        "Spatial patterns",
        "Class spectra",
        "What was left out",
    ]
    places = [page.text.index(words) for words in sections]
    assert places == sorted(places) and places[0] < 60
    assert page.tags.count("image") == len(model.patterns) + 2 * 3
    assert "Progress" not in page.text


def test_the_confusion_matrix_has_a_row_for_each_cued_class(tmp_path):
    page = report(tmp_path, replace(calibrated(), confusion=np.array([[15, 5], [2, 18.0]])))
    assert "cued left 15 75 % 5 25 % cued right 2 10 % 18 90 %" in page.text


def test_each_threshold_the_cued_rest_and_the_motor_vote_are_shown(tmp_path):
    base = calibrated()
    made = base.model.provenance | {"parameters": {"motor_vote": 0.35}}
    model = replace(base.model, thresholds=(0.61, 0.83), provenance=made)
    commands = replace(base.commands, false_per_minute_cued=4.2, cued_rest_seconds=43.0)
    text = report(tmp_path, replace(base, model=model, commands=commands)).text
    assert "0.61 for left 0.83 for right" in text and "vote weight 0.35" in text
    assert "In cued rest alone 4.2 a minute in 43 s" in text
    assert not re.search("cued rest|vote", report(tmp_path).text)


def test_the_history_is_pooled_by_day(tmp_path):
    keys = "date", "trials", "accuracy", "right", "wrong", "missed", "false_per_minute", "rhythm"
    runs = [
        ("2026-03-01T10:00:00", 10, 0.4, 0, 0, 0, None, None),
        ("2026-03-04T09:00:00", 10, 0.5, 2, 1, 7, None, 4.0),
        ("2026-03-04T09:30:00", 30, 0.9, 18, 3, 9, 1.5, 8.0),
    ]
    history = [dict(zip(keys, run, strict=True)) for run in runs]
    model = replace(
        calibrated().model, provenance=calibrated().model.provenance | {"history": history}
    )
    text = report(tmp_path, replace(calibrated(), model=model)).text
    # Wilson's intervals for 4 of 10, and for 32, 20 and 4 of 40.
    assert "2026-03-01 1 10 40 (17 to 69) 2026-03-04" in text
    assert "2026-03-04 2 40 80 (65 to 90) 50 (35 to 65) 10 (4 to 23) 1.5 7.0 (4.0 to 8.0)" in text


def test_the_page_needs_no_other_file(tmp_path):
    page = report(tmp_path)
    links = [value for name, value in page.attributes if name in ("href", "src")]
    assert links and all(link.startswith("data:image/png") for link in links)
    assert not {"script", "link", "iframe"} & set(page.tags)


def test_names_are_escaped_wherever_they_show(tmp_path):
    markup, calibration = "\"'></style><u onload=x>&amp;{{7*7}}", calibrated()
    model = replace(
        calibration.model,
        classes=(markup, "b"),
        rest_class=markup,
        channels=tuple(f"{markup}{i}" for i in range(16)),
        pattern_names=(markup,) * 6,
        positions=np.full((16, 3), np.nan),
    )
    calibration = replace(
        calibration,
        model=model,
        warnings=(markup,),
        dropped_channels={markup: markup},
        trials=(replace(calibration.trials[0], dropped=markup), *calibration.trials[1:]),
    )
    recording = replace(simulated(), labels=model.channels, path=Path("<u>\udce9.edf"))
    page = report(tmp_path, calibration, [recording])
    assert "u" not in page.tags and "onload" not in dict(page.attributes)
    assert page.text.count(markup) > 15


def test_without_positions_patterns_are_bars_and_what_was_dropped_is_named(tmp_path):
    recording = simulated()
    data = recording.data.copy()
    onset = [event.onset for event in recording.events if event.text == "left"][3]
    data[2], data[:, round((onset + 1) * recording.sfreq)] = 0, np.nan
    labels = tuple(str(number) for number in range(1, 17))
    recordings = [replace(recording, data=data, labels=labels, labelled=False)]
    calibration = fit_model(recordings, ClassSpec.parse("left,right"), FitSettings(method="csp"))
    page = report(tmp_path, calibration, recordings)
    assert "Scalp map" not in str(page.attributes) and "these are bars" in page.text
    assert "No electrode is known to lie near C3" in page.text
    assert "channel 3 flat" in page.text
    assert f"NaN or infinity (1) left, {onset:.1f} s into simulated person" in page.text


@pytest.mark.parametrize(
    ("classes", "session", "settings"),
    [
        ("left,right,feet,rest", {"channels": 8, "rest_seconds": 0}, {"rest": "rest"}),
        ("left,right", {"channels": 2, "sfreq": 64}, {"band": (10.2, 10.8), "n_pairs": 1}),
        ("left,right", {"sfreq": 512.5}, {"interval": (1, 1.4), "window_seconds": 0.3}),
    ],
)
def test_unusual_calibrations_give_a_whole_page(tmp_path, classes, session, settings):
    recordings = [simulated(classes, n_trials=6, **session)]
    calibration = fit_model(recordings, ClassSpec.parse(classes), FitSettings("csp", **settings))
    assert "How it was made" in report(tmp_path, calibration, recordings).text


def test_a_report_replaces_a_report_but_no_other_file(tmp_path):
    report(tmp_path), report(tmp_path)
    (tmp_path / "index.html").write_text("<p>my site")
    saved = save_calibration(calibrated(), [simulated()], tmp_path / "index.bci", force=True)
    assert saved.report_path is None and "some other file" in saved.warnings[-1]
    assert (tmp_path / "index.html").read_text() == "<p>my site"
    assert {path.name for path in tmp_path.iterdir()} == {
        "zoë 1.html",
        "index.html",
        "index.bci",
        "index.trials.tsv",
    }


def test_a_failed_write_names_the_cause(tmp_path):
    with pytest.raises(InputError, match="could not be written"):
        write_report(calibrated(), [simulated()], tmp_path / "missing" / "a.html")


@pytest.mark.parametrize(
    ("model", "page"), [("a.bci", "a.html"), ("a.v2", "a.v2.html"), ("a.html", "a.html.html")]
)
def test_the_report_lies_beside_the_model_and_never_on_it(model, page):
    assert report_path(Path("d", model)) == Path("d", page)


def test_a_map_has_the_nose_up_and_the_left_ear_on_the_left():
    points = np.array([[-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
    encoded = scalp_image(points, np.array([1.0, -1.0, 0.0]), 1.0).partition(",")[2]
    image = np.round(255 * imread(io.BytesIO(base64.b64decode(encoded)))).astype(np.uint8)
    near, far = len(image) // 4, 3 * len(image) // 4
    assert "#" + image[near, near, :3].tobytes().hex() == palette.POSITIVE
    assert "#" + image[far, far, :3].tobytes().hex() == palette.NEGATIVE
    assert image[near, near, 3] > 230 and image[near, far, 3] < 25
    assert image[far, near, 3] == 0, "no electrode is near, so nothing is claimed"


def test_ticks_are_round_and_within_the_axis():
    assert ticks((-1, 5), 6) == [-1, 0, 1, 2, 3, 4, 5]
    assert ticks((0, 1), 3) == [0, 0.5, 1]
    assert ticks((-25, 35), 5) == [-20, 0, 20]
