"""No module imports itself by way of others, not even in a function or for type checking."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

import vnabench

ROOT = Path(vnabench.__file__).parent


def lazy_imports():
    """Yield each package with a module that its `__init__.pyi` names; grimp reads no stubs."""
    for stub in ROOT.rglob("__init__.pyi"):
        package = ".".join(stub.parent.relative_to(ROOT.parent).parts)
        for module in re.findall(r"^from (\.[\w.]+)", stub.read_text(encoding="utf-8"), re.M):
            yield package, package + module


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("vnabench", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    for package, module in lazy_imports():
        imports[package].add(module)
    assert {"vnabench.errors", "vnabench.network"} <= imports["vnabench"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(f"a circle of imports: {' imports '.join(reversed(error.args[1]))}")
