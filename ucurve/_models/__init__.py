"""Generalized linear models: families, design columns, fits and the choice of terms."""
