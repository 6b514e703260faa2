from collections.abc import Callable

from .._run.ledger import Entry

def find_hump(
    costs: dict[int, float], atoms: int, most: int
) -> tuple[int, int, int] | None: ...
def likely_hump(
    costs: dict[int, float],
    best: Entry,
    atoms: int,
    tried: set[int],
    allows: Callable[[int], bool],
) -> tuple[int, int, int] | None: ...
