"""Errors in what a user supplied."""


class InputError(ValueError):
    """Bad input. Each fault names its cause and the remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class FirmError(InputError):
    """A firm's own code is wrong. The message names the firm and the method."""
