"""The costs: one file for each, and the table of them."""
