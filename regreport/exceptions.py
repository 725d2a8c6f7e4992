"""Every error that bad input can cause. Each message names the cause and the cure."""


class RegreportError(Exception):
    """The input or the options cannot be used."""


class OptionError(RegreportError):
    """An option, a policy or a configuration file is wrong."""


class DataError(RegreportError):
    """The data cannot be read, or cannot be read in only one way."""


class FormulaError(RegreportError):
    """The formula is malformed, or asks for something that is not there."""


class ModelError(RegreportError):
    """The model cannot be fitted or diagnosed on these rows."""


class OutputError(RegreportError):
    """A report cannot be written."""


class OutOfMemoryError(RegreportError):
    """The run needs more memory than it can get."""
