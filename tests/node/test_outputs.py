import math

from bci_node.node.outputs import Outputs
from tests.support.models import calibrated


def test_a_nan_never_goes_out_and_stamps_never_step_back():
    outputs = Outputs("guarded", calibrated().model, {})
    outputs.publish([0.9, 0.1], [0.2, 0.0], 0, True, 10.0)
    outputs.publish([math.nan, math.nan], [math.nan, 0.0], 1, True, 9.0)
    outputs.close()
    first, second = outputs.sent
    assert (second.probabilities, second.control) == ([0.5, 0.5], [0, 0, 0, 0])
    assert second.stamp > first.stamp
