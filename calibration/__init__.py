"""Robust and regularised common spatial patterns, as scikit-learn estimators.

Names load on first use: the live node imports this package, and must not pay for scikit-learn.
"""

from importlib import import_module
from typing import Any

_EXPORTS = {
    "errors": ["CalibrationError"],
    "folds": ["contiguous_folds"],
    "methods": ["METHODS", "make_estimator"],
    "others": ["OtherPerson"],
    "spatial.csp": ["CSP"],
    "spatial.divergence": ["BetaDivergenceCSP", "StationaryBetaDivergenceCSP", "TDivergenceCSP"],
    "spatial.loading": ["LedoitWolfCSP", "LoadedCSP", "PerClassLoadedCSP"],
    "spatial.maxmin": ["MaxminCSP", "MaxminPCACSP"],
    "spatial.penalised": ["InvariantCSP", "SpatialCSP", "TikhonovCSP"],
    "spatial.reduced_rank": ["ReducedRankCSP"],
    "spatial.robust": [
        "MCDCSP",
        "MMCSP",
        "StahelDonohoCSP",
        "StahelDonohoHuberCSP",
        "StahelDonohoTukeyCSP",
    ],
    "spatial.transfer": [
        "CompositeCSP",
        "GenericLearningCSP",
        "SelectedPeopleCSP",
        "SimilarityCompositeCSP",
        "WeightedTikhonovCSP",
    ],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
