"""Robust and regularised common spatial patterns, as scikit-learn estimators."""
