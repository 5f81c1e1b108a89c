import numpy as np

from scripts.benchmarks.methods import read_competition, score_people


def test_plain_csp_and_lda_score_the_known_figures_on_bci_competition_iv_2a(data_folder):
    scores = score_people("csp", read_competition(data_folder))
    expected = [90.28, 57.64, 94.44, 70.83, 57.64, 70.14, 71.53, 95.83, 84.03]
    np.testing.assert_allclose(scores, expected, atol=0.006)
