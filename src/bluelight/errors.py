"""Errors with a message meant for the user."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the place and the fix."""


class RunError(RuntimeError):
    """Work stopped for a cause outside its inputs, such as a full disk or a server that is down."""
