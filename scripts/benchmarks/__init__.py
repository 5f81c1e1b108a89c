"""Measurements for contributors. From the top folder: python -m scripts.benchmarks.NAME"""
