"""Robust and regularised common spatial patterns, as scikit-learn estimators.

``CSP`` describes what they all share, ``METHODS`` lists them, and ``make_estimator`` builds one by
its name. Names load on first use: the live node imports this package, and must not pay for
scikit-learn.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
