"""Averaging the additive model, under a prior that is learned from the table."""
