import pytest

from tests.support.compose_stack import built_tag
from tests.support.docker_engine import engine_answers


@pytest.fixture(scope="session", autouse=True)
def tag():
    """Of this source's images. These tests never skip: without an engine, they fail."""
    if not engine_answers():
        pytest.fail("no Docker engine answers, and these tests need one", pytrace=False)
    return built_tag()
