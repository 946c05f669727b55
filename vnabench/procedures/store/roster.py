"""What the journal says of a run's devices: which came, which were passed over, what was heard."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal, NamedTuple

from vnabench.findings import Finding
from vnabench.formats.names import safe_file_name
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.store.journal import Entry


class Closure(NamedTuple):
    """Why a device is not waited for, although it lacks sweeps."""

    reason: Literal["skipped", "overloaded", "ended"]
    cause: str = ""


class Roster:
    """Devices and their states are known by their keys."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.scanned: list[Unit] = []
        self.closed: dict[str, Closure] = {}
        #: The device that was passed over, if no sweep has been taken since.
        self.just_closed: str | None = None
        #: Every sweep that was ever taken, also if it has been discarded or damaged since.
        self.swept: set[str] = set()
        #: Each device's verdicts, by a digest of the sweeps of its own that earned them.
        self.verdicts: dict[str, dict[str, str]] = {}
        #: The order in which the devices first came to the bench.
        self.arrivals: dict[str, int] = {}
        #: The instruments' findings, by the device or state that was under way; "" for none.
        self.heard: dict[str, list[Finding]] = {}
        #: A digest of what the results in each subfolder were computed from.
        self.written: dict[str, object] = {}
        #: Whether the last sitting was seen to its end: that of the run, or of its calibration.
        self.finished = self.calibrated = False
        self.ended = self.calibrate_only = False
        #: Whether a control may still be on.
        self.controls_on = False
        #: Under `vary`: how many states have been begun, and at how many an endless run ended.
        self.states_begun = 0
        self.states_ended: int | None = None
        self._states: set[str] = set()
        self._tests: Counter[str] = Counter()
        self._connected = ""
        for entry in entries:
            self.follow(entry)

    def follow(self, entry: Entry) -> None:
        label = str(entry.get("device", ""))
        match entry["event"]:
            case "started" | "resumed":
                self.calibrate_only = bool(entry.get("calibrate_only"))
                self.finished, self.calibrated, self._connected = False, False, ""
            case "finished":
                self.finished = True
            case "calibrated":
                self.calibrated = self.calibrate_only = True
            case "connected":
                self._connected = label
                self.arrivals.setdefault(label, len(self.arrivals))
            case "state":
                self._connected = label
                self._states.add(label)
                self.states_begun = len(self._states)
            case "states-ended":
                self.states_ended = entry["states"]
            case "controls":
                self.controls_on = entry["on"]
            case "sweep":
                self.swept.add(entry["name"])
                self.just_closed = None
            case "scanned":
                serial, stem = entry["serial"], safe_file_name(entry["stem"])
                self._tests[serial] += 1
                self.scanned.append(Unit(serial, stem, self._tests[serial]))
            case "skipped" | "overloaded":
                self.closed[label] = Closure(entry["event"], entry.get("cause", ""))
                self.just_closed = label
            case "reopened":
                self.closed.pop(label, None)
                self.just_closed = None
            case "ended":
                self.ended = True
                self.closed |= dict.fromkeys(map(str, entry["left"]), Closure("ended"))
            case "warning":
                with suppress(LookupError, TypeError, ValueError):
                    finding = Finding.from_json(entry)
                    self.heard.setdefault(self._connected, []).append(finding)
            case "judged":
                for place, result in entry["results"].items():
                    self.written[place] = result
                    if result is None:
                        del self.written[place]
                    with suppress(LookupError, TypeError):
                        verdicts = self.verdicts.setdefault(result["device"], {})
                        verdicts[result["sweeps"]] = str(result["verdict"])
