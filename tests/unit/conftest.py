import pytest

from tests.support.monthly import Command


@pytest.fixture
def command(tmp_path, capsys):
    return Command(tmp_path, capsys)
