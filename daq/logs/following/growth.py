"""What the readers of a growing file tell the one who polls them."""


class NotYet(Exception):
    """More of the file may cure this. The message is a sentence for the operator."""


class Replaced(Exception):
    """What was read before is no longer in the file."""


def so_far(fault: object) -> str:
    """A refusal of the import, as a reason to wait."""
    return "More rows may settle this: " + str(fault)
