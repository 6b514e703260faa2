"""Results as text, HTML and figures, and the live line."""
