import numpy as np
import pytest

from bci_node.errors import InputError
from bci_node.recordings.positions import electrode_positions

CAP = ["Cz", "C3", "C4", "Fpz", "Oz", "T7", "T8", "Pz"]


def test_standard_labels_lie_where_the_10_20_system_puts_them():
    cz, c3, t3, fpz, other = electrode_positions(["cz", "C3..", "T3", "FPz", "Bob"])
    assert cz == pytest.approx([0, 0, 1], abs=1e-3)
    # From ear to ear is 180 degrees, and C3 and T3 are 20 % and 40 % of that from the top.
    assert c3 == pytest.approx([-np.sin(np.radians(36)), 0, np.cos(np.radians(36))], abs=1e-3)
    assert t3 == pytest.approx([-np.sin(np.radians(72)), 0, np.cos(np.radians(72))], abs=1e-3)
    assert fpz[1] > 0.9
    assert np.isnan(other).all()


def test_a_files_positions_are_centred_and_win_over_the_labels():
    standard = electrode_positions(CAP)
    measured = 95 * standard + [0, 10, 40]
    measured[0] = np.nan
    found = electrode_positions(["Cz", *CAP[:0:-1]], measured)
    assert found == pytest.approx(standard, abs=1e-3)


def test_a_montage_file_places_named_or_unlabelled_channels(tmp_path):
    standard = electrode_positions(CAP)
    lines = (f"E{i} {x} {y} {z}\n" for i, (x, y, z) in enumerate(9 * standard, 1))
    (path := tmp_path / "cap.sfp").write_text("".join(lines))
    for labels in (["e3", "E2"], ["3", "2"]):
        found = electrode_positions(labels, montage=str(path))
        assert found == pytest.approx(standard[[2, 1]], abs=1e-3)


def test_a_montage_may_be_one_of_mnes():
    assert electrode_positions(["A1"], montage="BioSemi128")[0] == pytest.approx(
        [0, 0, 1], abs=0.01
    )


@pytest.mark.parametrize(("montage", "says"), [("nope", "biosemi64"), ("biosemi16", "none of")])
def test_a_montage_that_does_not_help_is_refused(montage, says):
    with pytest.raises(InputError, match=says):
        electrode_positions(["X1", "X2"], montage=montage)
