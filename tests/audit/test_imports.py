import ast
import graphlib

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


def test_the_audit_imports_no_writer_and_has_no_cycle():
    graph = {f"regreport.audit.{path.stem}": imports_of(path) for path in ROOT.glob("regreport/audit/*.py")}
    modules = list(graphlib.TopologicalSorter(graph).static_order())
    assert "regreport.audit.baseline" in modules
    assert not [name for name in modules if name.startswith("regreport.writers")]
