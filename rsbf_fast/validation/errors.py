"""What the package raises and warns."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and, where there is one, the cure."""


class RunError(RuntimeError):
    """Work could not go on for a reason outside the input, such as a full disk or a lost worker."""


class InputWarning(UserWarning):
    """Input was accepted, but read in a way that its author should know of."""
