"""What the papers' scripts share."""

from collections.abc import Iterable, Iterator

Tables = Iterator[tuple[str, list[list[object]]]]

EUROPE = [
    *("Austria", "Belgium", "Denmark", "France", "Germany", "Greece", "Italy", "Netherlands"),
    *("Norway", "Portugal", "Spain", "Sweden", "Switzerland", "United Kingdom"),
]


def interval(values: Iterable[float], digits: int = 2) -> str:
    """An estimate with its two limits."""
    estimate, lower, upper = (f"{value:.{digits}f}" for value in values)
    return f"{estimate} ({lower} to {upper})"


def joined(values: Iterable[float], form: str = ".2f") -> str:
    return ", ".join(format(value, form) for value in values)
