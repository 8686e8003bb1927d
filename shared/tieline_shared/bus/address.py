"""Redis URLs, which may hold a password.

A password with an unencoded `/`, `?`, `#` or `&` spills into the host, the path or the options. So
a URL is used only if it has one reading, and a refusal quotes nothing that could be such a spill.
"""

import os
import re
from urllib.parse import SplitResult, unquote_plus, urlsplit

from redis.connection import parse_url

from tieline_shared.errors import InputError
from tieline_shared.schema.streams import URL_VARIABLE

# Generous: the largest messages take seconds to cross a busy machine.
SOCKET_TIMEOUT_S = 30

_HOW_TO_ENCODE = "In a password, write @ / ? # & % [ ] as %40 %2F %3F %23 %26 %25 %5B %5D"
_FORMS = "must look like redis://:PASSWORD@HOST:PORT/0, rediss://… or unix:///PATH"

# The options that a URL may have, by name: a pattern for the value, and the same in words.
_TEXT = (r"(?s).*", "any text")
_FLAG = (r"(?i)true|false|yes|no|[01tfyn]", "true or false")
_WHOLE = (r"\d{1,9}", "a whole number")
_OPTIONS = {
    "db": _WHOLE,
    "username": _TEXT,
    "password": _TEXT,
    "protocol": (r"[23]", "2 or 3"),
    "client_name": (r"[!-?A-~]+", "a name without spaces"),
    "health_check_interval": _WHOLE,
    "max_connections": (r"[1-9]\d{1,8}", "10 or more"),
    "retry_on_timeout": _FLAG,
    "socket_connect_timeout": (r"(?=.*[1-9])\d{1,6}(\.\d*)?", "seconds, above 0"),
    # A worker's read waits for one second.
    "socket_timeout": (r"([2-9]|[1-9]\d{1,5})(\.\d*)?", "seconds, 2 or more"),
}
_TCP_OPTIONS = _OPTIONS | {"socket_keepalive": _FLAG}
_TLS_OPTIONS = _TCP_OPTIONS | {
    **dict.fromkeys(("ssl_ca_certs", "ssl_ca_path", "ssl_ca_data", "ssl_ciphers"), _TEXT),
    **dict.fromkeys(("ssl_certfile", "ssl_keyfile", "ssl_password"), _TEXT),
    "ssl_cert_reqs": (r"none|optional|required", "none, optional or required"),
    "ssl_check_hostname": _FLAG,
    "ssl_min_version": (r"77[12]", "771 (TLS 1.2) or 772 (TLS 1.3)"),
}
_OPTIONS_OF_SCHEME = {"unix": _OPTIONS, "redis": _TCP_OPTIONS, "rediss": _TLS_OPTIONS}


def chosen_url(flag: str | None) -> str | None:
    """The URL from `--redis`, else from the environment, checked."""
    url = flag or os.environ.get(URL_VARIABLE)
    if not url:
        return None
    parts = _split(url)
    options = [option for option in parts.query.split("&") if option]
    if "#" in url or _is_ambiguous(parts, options):
        raise _refusal("can be read in more than one way")
    if parts.scheme != "unix" and not re.fullmatch(r"/?\d*/?", parts.path):
        raise _refusal("may have only a database's number after its host")
    for option in options:
        _check_option(option, parts)
    # The client speaks protocol 3 unasked. Asking for it also changes the shape of what it returns.
    query = "&".join(option for option in options if unquote_plus(option) != "protocol=3")
    return f"{parts.scheme}://{parts.netloc}{parts.path}{'?' if query else ''}{query}"


def without_password(url: str) -> str:
    """Of a URL that `chosen_url` has accepted."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        parse_url(url.partition("?")[0])
        url.encode()
        (parts.hostname or "").encode("idna")
    except ValueError:
        # The library's message can quote the password.
        raise _refusal(_FORMS) from None
    if parts.scheme == "unix" and not parts.path:
        raise _refusal(_FORMS)
    return parts


def _is_ambiguous(parts: SplitResult, options: list[str]) -> bool:
    """Whether a later `@` could be the one that ends the password."""
    if not parts.netloc:
        return False
    if "@" in parts.path:
        return True
    with_at_sign = [option.partition("=")[0] for option in options if "@" in option]
    # `HOST?password=a@b` has a host before it, and no other password that could have spilled.
    if parts.hostname and parts.username is None:
        return any(_TLS_OPTIONS.get(name) != _TEXT for name in with_at_sign)
    return bool(with_at_sign)


def _check_option(option: str, parts: SplitResult) -> None:
    known = _OPTIONS_OF_SCHEME[parts.scheme]
    name, equals, value = option.partition("=")
    if name not in known or not equals:
        raise _refusal(f"has an unknown option; {parts.scheme}:// takes {', '.join(known)}")
    pattern, wanted = known[name]
    if value and not re.fullmatch(pattern, unquote_plus(value), re.ASCII):
        raise _refusal(f"has a wrong value for {name}, which must be {wanted}")


def _refusal(fault: str) -> InputError:
    return InputError(f"the Redis URL {fault}. {_HOW_TO_ENCODE}")
