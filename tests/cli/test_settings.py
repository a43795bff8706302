import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from musexr.cli.settings import ProgramSettings

FILE = Path("config/musexr/settings.toml")


def write(text):
    FILE.parent.mkdir(parents=True)
    FILE.write_text(text)


def test_the_template_holds_the_defaults(command):
    template = command("settings", "show-default").out
    assert tomllib.loads(template) == {}
    assert tomllib.loads(re.sub(r"(?m)^# ", "", template)) == ProgramSettings()._asdict()


def test_the_file_is_made_shown_and_deleted(command, monkeypatch):
    assert [command("settings", action).status for action in ("path", "delete", "show")] == [0, 0, 1]
    monkeypatch.setenv("VISUAL", shlex.join([sys.executable, "-c", "import sys; open(sys.argv[1], 'a').write('#x')"]))
    assert command("settings", "edit").status == 0
    assert command("settings", "show").out.endswith("#x\n")
    assert command("settings", "path").out.strip() == str(FILE.resolve())
    command("settings", "delete")
    assert not FILE.exists()


def test_settings_take_effect(command, one_year):
    write('results_root = "runs"\nlog_level = "warn"\noverwrite = true\ndebug_model = true\n')
    assert [command("run", one_year)[:2] for _ in range(2)] == [(0, "")] * 2
    assert Path("runs/model/debug_solver.csv").exists()
    assert "Milestone year 2020" in Path("runs/model/muse2_info.log").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [("log_level = 'loud'", "not a log level"), ("overwrite = 'yes'", "true or false"), ("= 1", "not valid TOML")],
)
def test_a_bad_setting_is_an_error_unless_the_file_is_ignored(command, monkeypatch, text, message):
    write(text)
    status, _, err = command("example", "list")
    assert status == 1 and message in err
    assert command("settings", "show").status == 0
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
    assert command("example", "list").status == 0


def test_a_misspelt_setting_gets_a_warning(command):
    write("overwite = true")
    assert "Did you mean overwrite?" in command("example", "list").err
