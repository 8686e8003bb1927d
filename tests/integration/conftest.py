import pytest

from tests.support.shared_server import shared_server


@pytest.fixture
def server(tmp_path):
    with shared_server(tmp_path / "server") as shared:
        yield shared
