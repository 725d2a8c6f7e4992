import json
import subprocess
import sys
from dataclasses import replace

import pytest

from regreport.invocation import Invocation


def test_an_ordinary_command_is_the_same_on_every_system(monkeypatch):
    invocation = Invocation("y ~ I(x^2) + C(g, 'a')", "my data.csv", {"weights": "1/x^2", "na": ("-9", "")})
    expected = (
        """regreport report "y ~ I(x^2) + C(g, 'a')" "my data.csv" --weights "1/x^2" --na -9 --na "" --id k"""
    )
    for system in ("linux", "win32"):
        monkeypatch.setattr(sys, "platform", system)
        assert replace(invocation, options={**invocation.options, "id": "k"}).command() == expected


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
def test_sh_reads_each_word_back():
    words = ("`a b`", "$HOME", 'say "x"', "it's", "a\\", "5%!", "a&b|c>d", "*", "~", "é −", "a\nb", "#", "")
    command = Invocation("y ~ x", "d.csv", {"na": words}).command()
    echo = 'regreport() { "$0" -c "import json, sys; print(json.dumps(sys.argv))" "$@"; }; '
    done = subprocess.run(["sh", "-c", echo + command, sys.executable], capture_output=True, check=True)
    assert tuple(json.loads(done.stdout)[5::2]) == words


@pytest.mark.parametrize(
    ("word", "spelt"),
    [
        ("`a b`^2", '"`a b`^2"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ('C(g, "a&b")', '"C(g, ""a&b"")"'),
        ("%d/%m", '""^%"d/"^%"m"'),
    ],
)
def test_cmd_gets_its_own_spelling_where_shells_differ(word, spelt, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert Invocation("y ~ x", "d.csv", {"title": word}).command().endswith(f"--title {spelt}")
