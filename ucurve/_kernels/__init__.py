"""Rows as bitsets, and the compiled loops that count them."""
