"""The one exception family. Each message names the cause and, where there is one, the cure."""


class PolarNavError(Exception):
    """Anything that the user can put right."""


class SettingsError(PolarNavError):
    """A parameter or parameter file is wrong."""


class InputError(PolarNavError):
    """A recording, scenario, saved state or array cannot be used."""


class OutputError(PolarNavError):
    """A result cannot be written."""
