"""Run the demo with its live page, and fetch every file that the page loads."""

import re
import sys
import webbrowser
from urllib.request import ProxyHandler, build_opener

from vnabench.cli.app import execute

fetched: dict[str, str] = {}


def visit(address: str) -> bool:
    opener, wanted = build_opener(ProxyHandler({})), [""]
    for name in wanted:
        with opener.open(address + name, timeout=30) as reply:
            fetched[name] = reply.read().decode()
        if name != "plotly.js":
            linked = re.findall(
                r'(?:src=|href=|from )"(?:\./)?([\w.]+\.(?:js|css))"', fetched[name]
            )
            wanted += [x for x in dict.fromkeys(linked) if x not in wanted]
    with opener.open(address + "state?tab=check", timeout=30) as reply:
        fetched["state"] = reply.read().decode()
    return True


webbrowser.open = visit
code = execute(["demo", "--live"])
print("The page loaded", ", ".join(filter(None, fetched)), file=sys.stderr)
sys.exit(code or not {"plotly.js", "live.css", "state"} <= fetched.keys())
