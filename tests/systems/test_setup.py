import re
import shutil
import subprocess

import pytest

from tests.support import EXAMPLES, ROOT


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("system", "folder"), [("Windows_NT", "Scripts"), ("", "bin")])
def test_make_finds_the_programs_of_the_environment(system, folder):
    arguments = ["make", "--dry-run", "--always-make", f"OS={system}", "demo", "test", "lint"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True)
    assert set(re.findall(r"\.venv/(\w+)/", done.stdout)) == {folder}


def test_the_github_example_uses_no_action_on_node_20():
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    used = dict(re.findall(r"actions/([\w-]+)@v(\d+)", (EXAMPLES / "audit/github-actions.yml").read_text()))
    assert used.keys() == first_on_node_24.keys()
    assert all(int(major) >= first_on_node_24[action] for action, major in used.items())
