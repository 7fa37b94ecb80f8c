"""The two errors that valveplan raises: one for wrong input, and one for rules that no layout can meet."""


class InputError(ValueError):
    """A file or an option is wrong. The message names the cause and the cure."""


class InfeasibleError(Exception):
    """No layout meets the rules and limits. From `pulse`, it means that no path meets the limits."""
