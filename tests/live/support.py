"""Small benches, and a client that speaks to the page's server as a tab does."""

import http.client
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import vnabench as vb

ANALYZER = {"driver": "keysight-pna"}
PAD = {
    "sweep": {"start": "1 GHz", "stop": "2 GHz", "points": 11},
    "bench": {"analyzer": ANALYZER},
    "calibration": {"method": "analyzer"},
    "procedure": {"kind": "two-port"},
    "limits": [{"name": "loss", "parameter": "S21", "lower": "-10.3 dB", "upper": "-9.7 dB"}],
    "simulate": {"dut": {"element": "attenuator", "attenuation": "10 dB"}},
}
SLIDE = {
    "sweep": {"start": "9 GHz", "stop": "11 GHz", "points": 11},
    "line": "WR-90",
    "bench": {"analyzer": ANALYZER, "stage": {"driver": "manual", "travel": ["0 mm", "25 mm"]}},
    "calibration": {"method": "analyzer"},
    "procedure": {"kind": "sliding-short", "positions": ["0 mm", "4 mm", "8 mm", "12 mm"]},
    "simulate": {"dut": {"element": "iris"}},
}
MOTOR = {"driver": "newport-smc100", "travel": ["0 mm", "25 mm"]}
PROMPTS = {"simulate.prompts": True}


class Tab:
    def __init__(self, address, *, stays=True):
        """The server waits for a tab that `stays` to have seen the end."""
        self.parts, self.state = urlsplit(address), {"version": 0}
        self._name = id(self) if stays else ""

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.parts.hostname, self.parts.port, timeout=30)
        try:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            reply.body = reply.read()
            return reply
        finally:
            connection.close()

    def until(self, holds):
        deadline = time.monotonic() + 30
        while not (found := holds(self.state)):
            assert time.monotonic() < deadline, self.state
            assert "end" not in self.state, self.state["end"]
            path = f"{self.parts.path}state?tab={self._name}&since={self.state['version']}"
            self.state |= json.loads(self.request("GET", path).body)
        return found

    def prompt(self, words=""):
        return self.until(
            lambda x: x.get("prompt") and words in x["prompt"]["text"] and x["prompt"]
        )

    def end(self):
        return self.until(lambda x: x.get("end"))

    def do(self, action, **body):
        reply = self.request("POST", f"{self.parts.path}do/{action}", json.dumps(body))
        return json.loads(reply.body)["taken"]

    def answer(self, words, text=""):
        assert self.do("answer", prompt=self.prompt(words)["id"], text=text)
        self.state["prompt"] = None


@contextmanager
def in_background(work, *given, **keywords):
    """Yield the address of a page that `work` is carried out on, and its future."""
    with ThreadPoolExecutor() as pool:
        page = vb.LivePage(browser=False)

        def attended():
            with page:
                return work(*given, frontend=page, **keywords)

        future = pool.submit(attended)
        while not future.done():
            with suppress(vb.InputError):
                address = page.address
                break
            time.sleep(0.005)
        try:
            yield address, future
        finally:
            with suppress(OSError, http.client.HTTPException):
                future.done() or Tab(address).do("stop")


def steered(steer, work, *given, **keywords):
    """Carry out `work` on this thread, as a command does, while `steer` has a tab."""

    def steer_or_stop(tab):
        try:
            steer(tab)
        except BaseException:
            tab.do("stop")
            raise
        return tab.end()

    with ThreadPoolExecutor() as pool:
        try:
            with vb.LivePage(browser=False) as page:
                steering = pool.submit(steer_or_stop, Tab(page.address))
                outcome = work(*given, frontend=page, **keywords)
        except (KeyboardInterrupt, vb.VnabenchError) as error:
            outcome = error
        return outcome, steering.result()


def journal(folder, event):
    lines = (folder / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    return [entry for entry in map(json.loads, lines) if entry["event"] == event]
