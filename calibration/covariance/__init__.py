"""Per-trial covariance estimators, and averages of them over a class."""
