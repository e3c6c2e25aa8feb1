"""Running `cvseg` from a test."""

import sys

from typer.testing import CliRunner

from CerebroVascularSegLib.cli import app

CVSEG = [sys.executable, "-m", "CerebroVascularSegLib"]


def cvseg(command, status=0):
    result = CliRunner().invoke(app, command.split())
    assert result.exit_code == status, result.output
    return result
