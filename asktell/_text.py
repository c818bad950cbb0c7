"""Users' text, made fit for a terminal or a label."""


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def shorten(text: str, width: int = 80) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def as_utf8(text: str) -> str:
    """A file's name may hold bytes that are no UTF-8, and that no file could take as text."""
    return text.encode(errors="backslashreplace").decode()
