"""The branch-and-bound tree of the cell costs, with its bounds and shortcuts."""
