"""Checks of arguments, safe text and atomic files."""
