"""Choosing the terms of an additive model by the length of a code for the target.

docs/algorithms.md describes the code and the search.
"""
