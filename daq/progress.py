"""How long work tells whoever waits for it how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, float | None], object]  # what it is doing, and the share that is done


def unheard(doing: str, share: float | None) -> None:
    """Nobody is waiting."""
