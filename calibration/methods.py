"""The one table from method names to estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from calibration.errors import CalibrationError
from calibration.others import OtherPerson
from calibration.parameters import Parameter
from calibration.search import Progress
from calibration.spatial.csp import CSP
from calibration.spatial.penalised import InvariantCSP, SpatialCSP, TikhonovCSP

__all__ = ["METHODS", "Method", "OtherPerson", "make_estimator"]

_LOTTE = "Lotte & Guan 2011"
_FLAGS = {"others": "--others", "noise": "--noise"}


@dataclass(frozen=True)
class Method:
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
    ("trcsp", TikhonovCSP, "Penalises large filter weights", f"{_LOTTE}, IV-B.2"),
    ("srcsp", SpatialCSP, "Prefers filters that are smooth over the scalp", f"{_LOTTE}, IV-B.4"),
    ("icsp", InvariantCSP, "Ignores a noise that was recorded separately", f"{_LOTTE}, IV-A.4"),
]
METHODS = {row[0]: Method(*row) for row in _ROWS}


def make_estimator(
    name: str,
    params: Mapping[str, str] | None = None,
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
) -> CSP:
    """The named method, with ``params`` read from text. It takes only the inputs that it uses."""
    if name not in METHODS:
        raise CalibrationError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    method = METHODS[name]
    inputs = {"positions": positions, "others": others, "noise": noise}
    own: dict[str, Any] = {key: inputs[key] for key in method.inputs}
    for key, text in (params or {}).items():
        if key not in method.parameters:
            known = "; ".join(f"{k} ({p.meaning})" for k, p in method.parameters.items())
            advice = f"It has: {known}." if known else "It has none: leave out --param."
            raise CalibrationError(f"{name} has no parameter {key!r}. {advice}")
        own[key] = method.parameters[key].read(key, text)
    estimator = method.estimator(
        n_pairs,
        average=average,
        ranking=ranking,
        scale=scale,
        n_jobs=n_jobs,
        progress=progress,
        **own,
    )
    estimator.check_parameters()
    return estimator
