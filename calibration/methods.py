"""The one table from method names to estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, overload

import numpy as np

from calibration.classifier import AutoClassifier
from calibration.errors import CalibrationError
from calibration.others import OtherPerson
from calibration.parameters import Parameter
from calibration.search import Progress
from calibration.spatial import (
    divergence_csp,
    loading,
    maxmin,
    penalised,
    reduced_rank,
    robust,
    transfer,
)
from calibration.spatial.csp import CSP

__all__ = ["METHODS", "Method", "OtherPerson", "make_estimator"]

_LOTTE = "Lotte & Guan 2011"
_KAWANABE = "Kawanabe et al. 2009"
_TOMIDA = "Tomida et al. 2014"
_SAMEK = "Samek & Müller 2015"
_VILLAR = "Villar"
_FLAGS = {"others": "--others", "noise": "--noise"}


@dataclass(frozen=True)
class Method:
    """A row of ``METHODS``.

    Attributes
    ----------
    name : str
        What ``make_estimator`` and ``--method`` take.
    estimator : type
        Its subclass of ``CSP``.
    summary, reference : str
        What it does in a line, and the paper and section that it is from.
    """

    name: str
    estimator: type[CSP]
    summary: str
    reference: str

    @property
    def inputs(self) -> set[str]:
        """Which of "others", "noise" and "positions" it uses."""
        return {field.name for field in fields(self.estimator)} & {*_FLAGS, "positions"}

    @property
    def needs(self) -> tuple[str, ...]:
        """The options that it cannot run without."""
        return tuple(flag for name, flag in _FLAGS.items() if name in self.inputs)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """What --param can set."""
        return self.estimator.parameters


_ROWS = [
    ("csp", CSP, "Plain common spatial patterns", f"{_LOTTE}, II"),
    ("trcsp", penalised.TikhonovCSP, "Penalises large filter weights", f"{_LOTTE}, IV-B.2"),
    (
        "wtrcsp",
        transfer.WeightedTikhonovCSP,
        "Penalises the channels that other people's filters use little",
        f"{_LOTTE}, IV-B.3",
    ),
    (
        "srcsp",
        penalised.SpatialCSP,
        "Prefers filters that are smooth over the scalp",
        f"{_LOTTE}, IV-B.4",
    ),
    (
        "icsp",
        penalised.InvariantCSP,
        "Ignores a noise that was recorded separately",
        f"{_LOTTE}, IV-A.4",
    ),
    (
        "dlcsp-auto",
        loading.LedoitWolfCSP,
        "Shrinks the class covariances by Ledoit and Wolf's amount",
        f"{_LOTTE}, IV-A.3",
    ),
    (
        "dlcsp-cv",
        loading.LoadedCSP,
        "Shrinks the class covariances by one cross-validated amount",
        f"{_LOTTE}, IV-A.3",
    ),
    (
        "dlcsp-cvdiff",
        loading.PerClassLoadedCSP,
        "Shrinks each class covariance by its own cross-validated amount",
        f"{_LOTTE}, IV-A.3",
    ),
    (
        "ccsp1",
        transfer.CompositeCSP,
        "Borrows from other people, by their numbers of trials",
        f"{_LOTTE}, IV-A.1",
    ),
    (
        "ccsp2",
        transfer.SimilarityCompositeCSP,
        "Borrows from other people, most from the most similar",
        f"{_LOTTE}, IV-A.1",
    ),
    (
        "glrcsp",
        transfer.GenericLearningCSP,
        "Borrows from other people, then shrinks the class covariances",
        f"{_LOTTE}, IV-A.2",
    ),
    (
        "ssrcsp",
        transfer.SelectedPeopleCSP,
        "Borrows from the people whose decoder suits this person",
        f"{_LOTTE}, IV-B.1",
    ),
    (
        "maxmin",
        maxmin.MaxminCSP,
        "Prepares for the worst small change in the covariances",
        f"{_KAWANABE}, III-A",
    ),
    (
        "maxmin-pca",
        maxmin.MaxminPCACSP,
        "Prepares for the worst of the changes seen during calibration",
        f"{_KAWANABE}, III-B",
    ),
    (
        "reduced-rank",
        reduced_rank.ReducedRankCSP,
        "Projects each class average on its trials' leading subspace",
        f"{_TOMIDA}, Algorithm 1",
    ),
    (
        "beta-div",
        divergence_csp.BetaDivergenceCSP,
        "Compares trial with trial, and bounds the say of an outlier",
        f"{_SAMEK}, 3.2",
    ),
    (
        "beta-div-stationary",
        divergence_csp.StationaryBetaDivergenceCSP,
        "As beta-div, and avoids what varies within a class",
        f"{_SAMEK}, 3.2",
    ),
    (
        "t-div",
        divergence_csp.TDivergenceCSP,
        "Compares trial with trial, under a heavy-tailed model",
        f"{_SAMEK}, 3.3",
    ),
    (
        "mcd",
        robust.MCDCSP,
        "Drops outlying samples, by the minimum covariance determinant",
        f"{_VILLAR}, II-A",
    ),
    (
        "sd-mcd",
        robust.StahelDonohoCSP,
        "Keeps the less outlying half of the samples (Stahel-Donoho)",
        f"{_VILLAR}, II-A",
    ),
    (
        "sd-tukey",
        robust.StahelDonohoTukeyCSP,
        "Fades outlying samples out (Stahel-Donoho, Tukey's weights)",
        f"{_VILLAR}, II-A",
    ),
    (
        "sd-huber",
        robust.StahelDonohoHuberCSP,
        "Bounds the pull of outlying samples (Stahel-Donoho, Huber's weights)",
        f"{_VILLAR}, II-A",
    ),
    (
        "mm",
        robust.MMCSP,
        "Fades outlying samples out, at little cost on clean data (MM estimate)",
        f"{_VILLAR}, II-A",
    ),
]
METHODS = {row[0]: Method(*row) for row in _ROWS}
"""Every method by its name, as a ``Method``: its estimator, summary, reference and parameters."""


@overload
def make_estimator(name: Literal["auto"], *, sfreq: float, **options: Any) -> AutoClassifier: ...


@overload
def make_estimator(
    name: str,
    params: Mapping[str, Any] | None = None,
    *,
    n_pairs: int | Literal["cv"] = 3,
    average: str = "mean",
    ranking: str = "eigenvalue",
    scale: str = "variance",
    positions: np.ndarray | None = None,
    others: Sequence[OtherPerson] = (),
    noise: np.ndarray | None = None,
    n_jobs: int = 1,
    progress: Progress | None = None,
) -> CSP: ...


def make_estimator(name: str, params: Mapping[str, Any] | None = None, **options: Any) -> Any:
    """Build a method by its name. It takes only the inputs that it uses.

    Parameters
    ----------
    name : str
        A key of ``METHODS``, such as "trcsp"; or "auto", which needs ``sfreq`` and takes the
        options of ``AutoClassifier`` in place of those below.
    params : mapping or None, default=None
        The method's own parameters, as values or as text: ``{"alpha": "0.01"}``.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.
    positions : ndarray, shape (n_channels, 3), optional
        Where the electrodes are, for "srcsp".
    others : sequence of OtherPerson, optional
        For "wtrcsp", "ccsp1", "ccsp2", "glrcsp" and "ssrcsp".
    noise : ndarray, shape (n_channels, n_channels), optional
        The covariance of a disturbance, for "icsp".

    Returns
    -------
    estimator : CSP or AutoClassifier
        Not yet fitted. "auto" is a classifier, and the others are transformers.

    Raises
    ------
    CalibrationError
        If the name or a parameter is unknown or out of range, or a needed input is missing.
    """
    if name == "auto":
        if params or "sfreq" not in options:
            raise CalibrationError("auto has no params, and needs the sampling rate: give sfreq=.")
        return AutoClassifier(**options)
    if name not in METHODS:
        raise CalibrationError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    method = METHODS[name]
    unset = {"positions": None, "others": (), "noise": None}
    inputs = {key: options.pop(key, default) for key, default in unset.items()}
    own: dict[str, Any] = {key: inputs[key] for key in method.inputs}
    for key, text in (params or {}).items():
        if key not in method.parameters:
            known = "; ".join(f"{k} ({p.meaning})" for k, p in method.parameters.items())
            advice = f"It has: {known}." if known else "It has none: leave out --param."
            raise CalibrationError(f"{name} has no parameter {key!r}. {advice}")
        own[key] = method.parameters[key].read(key, text)
    estimator = method.estimator(**options, **own)
    estimator.check_parameters()
    return estimator
