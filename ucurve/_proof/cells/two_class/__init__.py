"""The proof's bounds for two classes and few levels, several times faster."""
