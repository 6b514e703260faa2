import numpy as np

class Scanner:
    words: dict[bytes, int]
    def __init__(
        self, as_text: np.ndarray, has_words: np.ndarray, mark: str
    ) -> None: ...
    def store_cells(self, cells: list[str], row: np.ndarray) -> None: ...
    def store_lines(
        self, text: bytes, offset: int, delimiter: int, rows: np.ndarray
    ) -> tuple[int, int]: ...
