"""The rows of a log that a loss of power cut short."""

import re

from recon.formats.tables.columns import MISSING, to_number

_FEWEST = 8  # earlier cells, from which to know how a whole one looks


def looks_cut(cell: str, earlier: list[str]) -> bool:
    """Whether the last cell of a file that has no final line feed lost some of its characters."""
    earlier = [each for each in earlier if each not in MISSING]
    if cell in MISSING or len(earlier) < _FEWEST:
        return False
    try:
        values = [to_number(each.replace(",", ".")) for each in earlier]
    except ValueError:  # dates
        return len(cell) < min(map(len, earlier))
    try:
        value = to_number(cell.replace(",", "."))
    except ValueError:
        return True
    if len(forms := set(map(_ending, earlier))) == 1 and _ending(cell) not in forms:
        return True
    return len(cell) < min(map(len, earlier)) and not min(values) <= value <= max(values)


def _ending(number: str) -> str:
    """The form of all that follows the whole part, which a recorder keeps the same."""
    return re.sub(r"\d", "0", number.lstrip("+-0123456789")).replace("-", "+")
