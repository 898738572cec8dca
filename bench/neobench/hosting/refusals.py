"""Why a submission is refused before its predictions are read, so that a server can say which."""

from neobench.support.errors import NeobenchError


class BadToken(NeobenchError):
    """The token is missing, unknown or revoked, or the entry is someone else's."""


class QuotaSpent(NeobenchError):
    """The token has used its daily or its total quota."""


class Closed(NeobenchError):
    """The benchmark is closed, or takes no uploads."""


class TooLarge(NeobenchError):
    """The file is larger than the benchmark takes."""
