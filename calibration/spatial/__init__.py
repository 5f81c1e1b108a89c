"""CSP and its variants, a file for each family."""
