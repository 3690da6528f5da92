"""The manual names every key, command and option, and none that does not exist."""

import argparse
import re
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from cloud_radar_ros.cli.main import COMMANDS
from cloud_radar_ros.site.json_schema import site_schema

ROOT = Path(__file__).parents[2]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
SCHEMA = site_schema()
MODELS = [SCHEMA, *SCHEMA["definitions"].values()]
OTHERS_OPTIONS = {"--no-cache-dir", "--skip-keys", "--ros-args"}
OTHERS_NAMES = {"bit_and", "out_of_box"}  # TI's


def code_in(text):
    """Each line of the text's code blocks, and each span in backticks."""
    block = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
    lines = [line for language, body in block.findall(text) if language != "math" for line in body.splitlines()]
    return lines, re.findall(r"`([^`]+)`", block.sub("", text))


def options_of(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"cloud_radar_ros.cli.{command}").add_arguments(parser)
    return [set(action.option_strings) for action in parser._actions if action.option_strings]


def options_in(code):
    return set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", code))


def unknown_commands_and_options(text):
    known = {command: set().union({"--help"}, *options_of(command)) for command in COMMANDS}
    lines, spans = code_in(text)
    calls = [call for code in (*lines, *spans) for call in re.findall(r"cloud-radar +([a-z]+)([^#|;]*)", code)]
    calls += [(command, rest) for command, _, rest in (span.partition(" ") for span in spans) if command in COMMANDS]
    for command, rest in calls:
        yield from options_in(rest) - known[command] if command in known else [command]
    for span in (span for span in spans if span.startswith("--")):
        yield from options_in(span) - OTHERS_OPTIONS.union(*known.values()) - {"-r"}


def keys_of(node):
    """The keys that may stand under this part of the schema, each with its own part."""
    if "$ref" in node:
        return keys_of(SCHEMA["definitions"][node["$ref"].rpartition("/")[2]])
    parts = [*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])]
    parts += [node["items"]] if isinstance(node.get("items"), dict) else []
    return {key: value for part in parts for key, value in keys_of(part).items()} | node.get("properties", {})


def unknown_paths(text):
    """Such as `tracking.max_targets` and `zones[].name`."""
    for span in code_in(text)[1]:
        path = re.match(r"[\w.\[\]]*", span)[0].replace("[]", "").split(".")
        if path[0] in SCHEMA["properties"] and path[0] != "sensors" and path[-1] not in ("", "py", "md", "yaml"):
            node = SCHEMA
            for key in path:
                node = keys_of(node or {}).get(key)
            if node is None and "*" not in span:
                yield span


def wrong_defaults(text):
    """Of the rows that give one key a number, true or false as its default."""
    for table in re.findall(r"^\| Key[^|]*\| Default \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE):
        for key, stated in re.findall(
            r"^\| `(?:[\w.\[\]]+\.)?(\w+)` \| (true|false|-?\d[\d.e-]*) \|", table, re.MULTILINE
        ):
            value = yaml.safe_load(stated) if stated.isalpha() else float(stated)
            defaults = [
                model["properties"][key].get("default") for model in MODELS if key in model.get("properties", {})
            ]
            if any(default is not None for default in defaults) and value not in defaults:
                yield key


def test_every_key_is_named():
    lines, spans = code_in(MANUAL)
    named = set(re.findall(r"\w+", " ".join([*lines, *spans])))
    assert {key for model in MODELS for key in model.get("properties", {})} - named == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_named_on_a_page_with_each_of_its_options(command):
    pages = [page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md")]
    named = options_in("\n".join(page for page in pages if f"cloud-radar {command}" in page))
    assert f"cloud-radar {command}" in MANUAL
    assert [option for option in options_of(command) if not option & named] == []


def test_what_is_named_exists():
    assert list(unknown_commands_and_options(MANUAL)) == []
    assert list(unknown_paths(MANUAL)) == []
    assert list(wrong_defaults(MANUAL)) == []


def test_names_with_an_underscore_are_in_the_source():
    """That covers bare keys, counters, parameters, topics and columns."""
    patterns = "cloud_radar_ros/**/*.py", "msg/*", "launch/*.py", "benchmarks/*.py", "config/**/*.yaml", "package.xml"
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    words = set(re.findall(r"\w+", " ".join(f"{file.stem} {file.read_text(encoding='utf-8')}" for file in files)))
    named = {span for span in code_in(MANUAL)[1] if re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)+", span)}
    assert named - words - OTHERS_NAMES == set()


def test_mistakes_are_found():
    text = "`run --fast`, `--slow`, `tracking.max_target`\n```sh\ncloud-radar fly\ncloud-radar score x --view 1\n```\n"
    assert sorted(unknown_commands_and_options(text)) == ["--fast", "--slow", "--view", "fly"]
    assert list(unknown_paths(text)) == ["tracking.max_target"]
    assert list(wrong_defaults("| Key | Default |\n|---|---|\n| `slot_s` | 0.5 |\n| `reports` | 12 |\n")) == ["slot_s"]
