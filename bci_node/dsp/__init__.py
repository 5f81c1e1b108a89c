"""Buffers, causal filters and signal quality."""
