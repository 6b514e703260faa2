"""Cuts chosen with the labels. docs/costs.md says what they promise."""
