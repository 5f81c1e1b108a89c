"""The error that the estimators raise for input that they cannot fit."""


class CalibrationError(ValueError):
    """The trials or parameters cannot be used; the message names the cause and the next step.

    The estimators raise it for all bad input. It is a ``ValueError``, as scikit-learn expects.
    """
