"""The figures in plain words, for the terminal, the windows and the report."""
