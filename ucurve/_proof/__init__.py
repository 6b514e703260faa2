"""The branch-and-bound that proves a minimum of a cell cost."""
