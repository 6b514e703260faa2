"""Averaging linear models, with the weights of an information criterion."""
