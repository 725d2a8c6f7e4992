import ast
import graphlib

import pytest

from tests.support import ROOT


def imports_of(path):
    """Also those inside functions and under TYPE_CHECKING."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return found


def imports_in(folder):
    paths = ROOT.glob(f"regreport/{folder}/*.py")
    return {f"regreport.{folder}.{path.stem}": imports_of(path) for path in paths}


@pytest.mark.parametrize("folder", ["audit", "fitting"])
def test_a_folder_has_no_cycle_and_imports_no_writer(folder):
    graph = imports_in(folder)
    modules = list(graphlib.TopologicalSorter(graph).static_order())
    assert len(graph) > 5 and not [name for name in modules if name.startswith("regreport.writers")]


def test_the_verdict_never_reads_the_working_response():
    sources = ROOT.glob("regreport/verdict/**/*.py")
    assert not [path.name for path in sources if "design.target" in path.read_text(encoding="utf-8")]
