"""The one exception that is shown to a person as it is."""


class UserError(Exception):
    """A fault in what the user gave us. The command line prints the message alone and exits with `exit_code`."""

    exit_code = 2
