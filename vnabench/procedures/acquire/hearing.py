"""The instruments' warnings: passed on at once, and journalled so that results have them too."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from vnabench.errors import FileError
from vnabench.findings import Finding, redirected, texts
from vnabench.procedures.acquire.frontend import RunFrontend
from vnabench.procedures.plan.events import Notice
from vnabench.procedures.store.folder import RunFolder


@dataclass
class Hearing:
    """Listens from the moment of connecting, which is before the run has a folder."""

    frontend: RunFrontend
    _heard: list[Finding] = field(default_factory=list)
    _folder: RunFolder | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        try:
            with redirected(self._hear):
                yield
        except BaseException as error:
            # With no listener and no result, "the stage may still be moving" would be lost.
            for text in () if self.frontend.hears else texts(self._heard):
                error.add_note(text)
            raise

    def journal_in(self, folder: RunFolder) -> None:
        self._folder = folder
        for finding in self._heard:
            self._journal(finding)

    def _hear(self, finding: Finding) -> None:
        self._heard.append(finding)
        self._journal(finding)
        self.frontend.notify(Notice(finding.text))

    def _journal(self, finding: Finding) -> None:
        # A full disk must not come between a driver and stopping its stage.
        with suppress(FileError):
            if self._folder is not None:
                self._folder.note("warning", **finding.to_json())
