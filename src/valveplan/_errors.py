"""The two ways in which a run is refused."""


class InputError(ValueError):
    """A file or an option is wrong. The message names the cause and the cure."""


class InfeasibleError(Exception):
    """No layout keeps the rules and limits, or no path keeps the limits."""
