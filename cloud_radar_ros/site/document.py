"""A YAML file as plain data, with the line of every key."""

import re
from pathlib import Path

import yaml

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.text import read_text

Keys = tuple[str | int, ...]

_TAG = "tag:yaml.org,2002:"
_UNSAFE_TAG = re.compile(f"(?!{_TAG}(str|int|float|bool|null|timestamp|seq|map|value|merge)$)")
_EXPONENT = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)[eE][-+]?\d+")
_MAX_VALUES, _MAX_DEPTH = 200_000, 20  # aliases can make a short file endless
_MAX_MERGED, _MAX_CHARACTERS = 20, 4096
_MERGE_RULE = f"<< takes up to {_MAX_MERGED} groups of keys, as in <<: *common"


class Document:
    """Values stay text, so that the schema decides what they are: `no` can be a name, and `045` is not octal.

    Nothing is ever constructed from a tag.
    """

    def __init__(self, path: Path, what: str = "site file", *, text: str | None = None) -> None:
        """With a `text`, the file is not read."""
        self.path, self.text = path, read_text(path, what) if text is None else text
        self.lines: dict[Keys, int] = {}
        root = self._compose(self.text)
        self.data = {} if root is None else self._convert(root, (), root.start_mark.line + 1)

    def where(self, keys: Keys) -> str:
        """The file, line and key. A key that is absent has the line of what should hold it."""
        keys = self.in_file(keys)
        known = next((keys[:depth] for depth in range(len(keys), 0, -1) if keys[:depth] in self.lines), ())
        place = f"{self.path}, line {self.lines.get(known, 1)}"
        return f"{place}: {self.name_of(keys)}" if keys else place

    @staticmethod
    def name_of(keys: Keys) -> str:
        return "".join(f"[{key}]" if isinstance(key, int) else f".{_printable(key)}" for key in keys).removeprefix(".")

    def in_file(self, keys: Keys) -> Keys:
        """A view of a part of the file has keys of its own."""
        return keys

    def error(self, keys: Keys, problem: object) -> InputError:
        return InputError(f"{self.where(keys)}: {problem}")

    def _compose(self, text: str) -> yaml.Node | None:
        for attempt in tab_readings(text):
            try:
                return yaml.compose(attempt, yaml.SafeLoader)
            except yaml.MarkedYAMLError as error:
                line = error.problem_mark.line + 1 if error.problem_mark else 1
                problem = error.problem
                if error.context and error.context_mark:
                    problem = f"{error.context} from line {error.context_mark.line + 1}, {problem}"
            except yaml.reader.ReaderError as error:
                line, problem = attempt.count("\n", 0, error.position) + 1, "control characters are not allowed"
            except RecursionError:
                line, problem = 1, "it is nested too deeply"
        raise InputError(f"{self.path}, line {line}: not valid YAML: {problem}")

    def _convert(self, node: yaml.Node, keys: Keys, line: int) -> object:
        self.lines[keys] = line
        if len(self.lines) > _MAX_VALUES or len(keys) > _MAX_DEPTH:
            allowed = f"{_MAX_VALUES} values in {_MAX_DEPTH} levels, with aliases written out"
            raise self.error(keys[:1], f"too large or nested too deeply; allowed: {allowed}")
        if _UNSAFE_TAG.match(node.tag):
            raise self.error(keys, f"the tag {node.tag!r} is not allowed; write plain values, lists and keys")
        if isinstance(node, yaml.MappingNode):
            entries = self._entries(node, keys, set()).items()
            return {name: self._convert(value, (*keys, name), at) for name, (at, value) in entries}
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*keys, n), item.start_mark.line + 1) for n, item in enumerate(node.value)]
        if len(node.value) > _MAX_CHARACTERS:
            raise self.error(keys, f"has {len(node.value)} characters; it takes at most {_MAX_CHARACTERS}")
        if node.tag == _TAG + "null":
            return None
        if isinstance(node, yaml.ScalarNode) and not node.style and _EXPONENT.fullmatch(node.value):
            return float(node.value)  # as text, 4e5 would not pass for a whole number
        return node.value

    def _entries(self, node: yaml.Node, keys: Keys, merged: set[int]) -> dict[str, tuple[int, yaml.Node]]:
        """The line and value of each key, with those that `<<` brings in. `merged` holds what was visited."""
        if not isinstance(node, yaml.MappingNode) or len(merged) > _MAX_MERGED:
            raise self.error(keys, _MERGE_RULE)
        merged.add(id(node))
        own: dict[str, tuple[int, yaml.Node]] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self.path}, line {line}: a key must be a plain word")
            if key.value in own:
                self.lines[(*keys, key.value)] = line
                raise self.error((*keys, key.value), f"already given on line {own[key.value][0]}; keep one of them")
            own[key.value] = line, value
        if "<<" in own:
            _, value = own.pop("<<")
            bases = value.value if isinstance(value, yaml.SequenceNode) else [value]
            if len(bases) > _MAX_MERGED:  # repeats add no values, but each use of the list would walk them all
                raise self.error(keys, _MERGE_RULE)
            for base in bases:
                if id(base) not in merged:
                    own = self._entries(base, keys, merged) | own
        return own


def tab_readings(text: str) -> list[str]:
    """The texts to try in turn. YAML forbids most tabs; editors insert them all the same, at one of these widths."""
    return [text, *(text.expandtabs(width) for width in (2, 4, 8))] if "\t" in text else [text]


def _printable(key: str) -> str:
    return key if key.isprintable() else repr(key)
