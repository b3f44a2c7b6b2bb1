"""The doctor's checks of the stores, which a server repeats as it starts."""

import logging
from itertools import chain

from core.settings import Settings
from services.operations.doctor import database, redis_server

log = logging.getLogger("paifang")


def log_faults(settings: Settings) -> None:
    """It starts all the same: a store may be mended, or still be starting, and /readyz tells."""
    for result in chain(database.check_use(settings), redis_server.check(settings)):
        if not result.ok:
            log.error("%s %s", result.what, result.fix)
