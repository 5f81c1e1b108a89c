"""scikit-learn's base classes, as one that mypy can read.

scikit-learn has no types, and mypy lets any keyword pass to a subclass of what it cannot read.
"""

# mypy: disable-error-code="empty-body"

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

MYPY = False  # mypy alone takes this name as true

if MYPY:

    class Transformer:
        def get_params(self, deep: bool = True) -> dict[str, Any]: ...
        def set_params(self, **params: Any) -> Self: ...
        def set_output(self, *, transform: str | None = None) -> Self: ...
        def set_fit_request(self, **requests: bool | str | None) -> Self: ...
        def fit_transform(self, X: Any, y: ArrayLike, **fit_params: Any) -> np.ndarray: ...
        def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray: ...
        def __sklearn_tags__(self) -> Tags: ...

else:

    class Transformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
        pass
