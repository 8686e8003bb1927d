"""Redis URLs, parsed only: nothing here connects."""

import traceback
from urllib.parse import quote

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from redis.connection import parse_url

from tieline_shared.bus.address import chosen_url, without_password
from tieline_shared.errors import InputError

SERVER = "127.0.0.1:6379"
WORDS = ["Zq", "xj", "7391"]
PASSWORDS = st.lists(st.sampled_from([*WORDS, *"@/?#&=:%[]+ ", "密"]), min_size=1).map("".join)
FORMS = [
    "redis://:{}@127.0.0.1:6379/0",
    "rediss://user:{}@127.0.0.1:6379",
    "redis://127.0.0.1:6379/0?password={}",
    "unix://:{}@/run/redis.sock",
    "unix:///run/redis.sock?password={}",
]


def shown(url):
    """All that Tieline could print of it, and where it would connect."""
    try:
        checked = chosen_url(url)
    except InputError as refusal:
        return "".join(traceback.format_exception(refusal, limit=0)), None
    found = parse_url(checked)
    return without_password(checked), found.get("path") or f"{found['host']}:{found['port']}"


@pytest.mark.parametrize("form", FORMS)
@settings(derandomize=True, deadline=None)
@given(password=PASSWORDS)
@example(password="Zq@xj/7391")
@example(password="7391/Zq")
@example(password="7391?Zq=xj")
@example(password="Zq@xj?password=7391")
def test_a_raw_password_is_never_shown_and_never_taken_for_the_host(form, password):
    text, server = shown(form.format(password))
    assert [word for word in WORDS if word in text] == []
    assert server in (SERVER, "/run/redis.sock") if server else "%40" in text


@pytest.mark.parametrize("form", FORMS)
@settings(derandomize=True, deadline=None, max_examples=25)
@given(password=PASSWORDS)
def test_an_encoded_password_arrives_whole(form, password):
    assert parse_url(chosen_url(form.format(quote(password, safe=""))))["password"] == password


@pytest.mark.parametrize(
    "url", [f"redis://:Se@cret9@{SERVER}", f"redis://{SERVER}?password=Se@cret9"]
)
def test_an_at_sign_with_one_reading_needs_no_encoding(url):
    assert parse_url(chosen_url(url))["password"] == "Se@cret9"
    assert shown(url) == (f"redis://{SERVER}", SERVER)


@pytest.mark.parametrize(
    ("tail", "cause"),
    [
        ("?protocol=4", "protocol, which must be 2 or 3"),
        ("?socket_timeout=nan", "socket_timeout, which must be seconds"),
        ("?db=one", "db, which must be a whole number"),
        ("?decode_responses=true", "unknown option"),
        ("?ssl_ca_certs=ca.pem", "unknown option"),
        ("/one", "a database's number"),
        ("?password=\udcff", "must look like"),
    ],
)
def test_what_cannot_work_is_refused(tail, cause):
    with pytest.raises(InputError, match=cause):
        chosen_url(f"redis://{SERVER}{tail}")


@pytest.mark.parametrize("words", [["serve"], ["validate", "three-provinces", "--redis"], []])
def test_a_misplaced_url_is_not_quoted(words, tieline):
    done = tieline(*words, f"redis://:Zq xj@{SERVER}")
    assert (done.returncode, "redis://…" in done.stderr) == (2, True)
    assert [word for word in WORDS if word in done.stderr] == []
