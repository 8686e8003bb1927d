"""A Redis user for one participant, which may read its own views and add to its own orders."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import quote, urlsplit

from redis.exceptions import RedisError, ResponseError

from tieline.clock.over_redis.link import connect
from tieline_shared.bus.address import without_password
from tieline_shared.bus.needs import unfit_server
from tieline_shared.bus.outages import server_words
from tieline_shared.errors import InputError
from tieline_shared.schema import streams

Warn = Callable[[str], None]

_COMMANDS = ("+ping", "+xread", "+xrange", "+xrevrange", "+xadd")
# The options of the operator's URL that hold nothing of the operator's own.
_PUBLIC_OPTIONS = ("db", "ssl_ca_certs", "ssl_ca_path", "ssl_cert_reqs", "ssl_check_hostname")


def grant(participant: str, urls: Sequence[str], warn: Warn) -> str:
    """The participant's URL for the first server. An earlier password stops working.

    Redis does not copy users to a standby, so each server is given the same one.
    """
    user, password = streams.participant(participant), secrets.token_hex(24)
    keys = f"%R~{streams.views(participant)}", f"%W~{streams.orders(participant)}"
    for url in urls:
        server = without_password(url)
        with _administering(url) as client:
            database = client.connection_pool.connection_kwargs.get("db", 0)
            select = [f"+select|{database}"] if database else []
            rules = ["reset", "resetchannels", "on", f">{password}", *keys, *_COMMANDS, *select]
            # Deleting the user also cuts off whoever is connected with the old password.
            client.execute_command("ACL", "DELUSER", user)
            client.execute_command("ACL", "SETUSER", user, *rules)
            if not _save_users(client):
                warn(f"{server} has no aclfile, so it forgets this user when it restarts")
            if {"on", "nopass"} <= set(client.acl_getuser("default")["flags"]):
                warn(
                    f"{server} lets anyone in with no password, so nothing on it is sealed: "
                    "give its user `default` a password, or turn that user off"
                )
    return _url_for(urls[0], user, password)


def revoke(participant: str, urls: Sequence[str]) -> None:
    removed = 0
    for url in urls:
        with _administering(url) as client:
            removed += client.execute_command("ACL", "DELUSER", streams.participant(participant))
            _save_users(client)
            if url == urls[0]:
                client.delete(streams.views(participant), streams.orders(participant))
    if not removed:
        raise InputError(f"{without_password(urls[0])} has no user for {participant!r}")


@contextmanager
def _administering(url: str) -> Iterator[Any]:
    try:
        with closing(connect(url)) as client:
            yield client
    except ResponseError as error:
        cause = f"it must be Redis 7 or later, and the URL's user needs ACL ({server_words(error)})"
        raise InputError(f"cannot manage users at {without_password(url)}: {cause}") from None
    except (RedisError, OSError) as error:
        raise unfit_server(url, error) from None


def _save_users(client: Any) -> bool:
    try:
        client.execute_command("ACL", "SAVE")
    except ResponseError as error:
        if "ACL file" not in str(error):
            raise
        return False
    return True


def _url_for(server_url: str, user: str, password: str) -> str:
    parts = urlsplit(server_url)
    options = [each for each in parts.query.split("&") if each.partition("=")[0] in _PUBLIC_OPTIONS]
    host, query = parts.netloc.rpartition("@")[2], "&".join(options)
    address = f"{parts.scheme}://{quote(user, safe='')}:{password}@{host}{parts.path}"
    return f"{address}?{query}" if query else address
