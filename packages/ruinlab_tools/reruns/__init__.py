"""Rerun a chapter with other parameters, once or over a grid."""


class RerunError(Exception):
    """A failure whose message is the one line that the user sees."""
