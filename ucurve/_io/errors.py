"""The readers' one error, and how its messages name options and quote text."""


class ReadError(ValueError):
    """A file cannot be read as a table; the message says where and what to do."""


def flag(option: str) -> str:
    """How every error and note of the readers names an option of `read_table`.

    One message serves the command and Python, so it gives the flag, and the
    keyword too where that is spelled differently.
    """
    if "_" in option:
        return f"--{option.replace('_', '-')} ({option} in Python)"
    return f"--{option}"


def see(*options: str) -> str:
    """The end of a note: the options that choose another reading."""
    return f"(see {' and '.join(map(flag, options))})"


def quoted(text: str) -> str:
    """Text from a file, short and with its control characters escaped."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listed(texts: list[str]) -> str:
    """The first few of `texts`, quoted."""
    more = f" and {len(texts) - 8} more" if len(texts) > 8 else ""
    return ", ".join(map(quoted, texts[:8])) + more
