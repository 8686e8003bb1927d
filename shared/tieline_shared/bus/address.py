"""Redis URLs, which may hold a password."""

import os

from redis.connection import parse_url

from tieline_shared.errors import InputError
from tieline_shared.schema.streams import URL_VARIABLE

# Generous: the largest messages take seconds to cross a busy machine.
SOCKET_TIMEOUT_S = 30


def chosen_url(flag: str | None) -> str | None:
    """The URL from `--redis`, else from the environment, checked."""
    url = flag or os.environ.get(URL_VARIABLE)
    if not url:
        return None
    try:
        parse_url(url)
    except ValueError:
        # The library's message can quote the password.
        raise InputError(
            "the Redis URL must look like redis://:PASSWORD@HOST:PORT/0, rediss://… or "
            "unix:///PATH, with any of @ / # ? in the password percent-encoded"
        ) from None
    return url


def without_password(url: str) -> str:
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}"
