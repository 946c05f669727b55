import json
from dataclasses import dataclass

import pytest

from vnabench.cli.app import execute


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """Bad input: exit code 2, and one short message that holds these words."""
        assert self.code == 2, self.out + self.err
        message = self.err[self.err.index("Error: ") :]
        assert len(message.splitlines()) <= 2
        assert [word for word in words if word not in message] == [], message
        return True


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        code = execute([str(word) for word in words])
        return Outcome(code, *capsys.readouterr())

    return call
