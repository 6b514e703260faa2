"""Numbers to levels."""
