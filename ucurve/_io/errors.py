"""The readers' one error, and safe quoting for its messages."""


class ReadError(ValueError):
    """A file cannot be read as a table; the message says where and what to do."""


def quoted(text: str) -> str:
    """Text from a file, short and with its control characters escaped."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listed(texts: list[str]) -> str:
    """The first few of `texts`, quoted."""
    more = f" and {len(texts) - 8} more" if len(texts) > 8 else ""
    return ", ".join(map(quoted, texts[:8])) + more
