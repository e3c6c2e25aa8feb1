"""Running `cvseg` from a test."""

import sys

from typer.testing import CliRunner

from CerebroVascularSegLib.cli import app

CVSEG = [sys.executable, "-m", "CerebroVascularSegLib"]


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == status, result.output
    return result


def cvseg(command, status=0):
    return run(*command.split(), status=status)
