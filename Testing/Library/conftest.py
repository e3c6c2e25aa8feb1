import pytest
from typer.testing import CliRunner

from CerebroVascularSegLib.cli import app


@pytest.fixture
def refused(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def check(command, cause):
        before = files()
        result = CliRunner().invoke(app, [*command.split(), "--quiet"])
        assert result.exit_code == 2, result.output
        (line,) = result.stderr.splitlines()
        assert cause in line
        assert result.stdout == capfd.readouterr().err == ""
        assert files() == before

    return check
