import pytest
from click.testing import CliRunner

from hybrid.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hybrid.cli.invocation.import_with_pyomo", lambda *_: None)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
