"""The errors that are the user's to fix."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the place and the fix."""
