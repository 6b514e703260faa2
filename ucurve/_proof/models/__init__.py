"""Branch and bound for the costs that fit a model."""
