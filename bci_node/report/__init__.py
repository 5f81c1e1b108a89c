"""The HTML page that explains a calibration."""
