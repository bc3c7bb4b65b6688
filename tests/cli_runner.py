"""Runs the command line inside the test's own process."""

import contextlib
import io
import json
import os
from dataclasses import dataclass
from unittest import mock

from mnet.cli import main


@dataclass(frozen=True)
class Run:
    status: int
    stdout: str
    stderr: str

    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        assert self.stdout, self.stderr
        printed = json.loads(self.stdout, parse_constant=refuse)
        assert [each["text"] for each in printed["notices"]] == printed["warnings"]
        assert "user-note" not in [each["code"] for each in printed["notices"]], "a warning lost its code"
        return printed


def run(*arguments, cwd=None):
    """`mnet ARGUMENTS`. An exception that is not one of mnet's own reaches the test with its traceback."""
    stdout, stderr = io.StringIO(), io.StringIO()
    status = 0
    with (
        contextlib.chdir(cwd or "."),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
        mock.patch.dict(os.environ, MNET_DEBUG="1"),
    ):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Run(status, stdout.getvalue(), stderr.getvalue())
