"""Splits the text of a Lua script into tokens."""

import re
from typing import NamedTuple

from cloud_radar_ros.errors import InputError

_MOST_TOKENS = 100_000  # several times TI's longest script
_KEYWORDS = re.compile(
    "and|break|do|else|elseif|end|false|for|function|if|in|local|nil|not|or|repeat|return|then|true|until|while"
)
_TOKEN = re.compile(
    r"""(?P<long>(?:--)?\[=*\[)
    | (?P<skipped>(?:\s+|--(?!\[=*\[)[^\n]*|\A\#![^\n]*))
    | (?P<name>[A-Za-z_]\w*)
    | (?P<number>\.?\d(?:[eE][-+]|[\w.])*)
    | (?P<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')
    | (?P<symbol>\.\.\.?|[=~<>]=|//|[-+*/%^\#<>=(){}\[\];:,.])""",
    re.ASCII | re.DOTALL | re.VERBOSE,
)


class ScriptError(InputError):
    """The message begins with the line, and lacks the file's name."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


class Token(NamedTuple):
    """`kind` is name, number, string or "the end"; for a keyword or a symbol it is the text itself."""

    kind: str
    text: str
    line: int


def split_tokens(text: str) -> list[Token]:
    tokens: list[Token] = []
    position, line = 0, 1
    while position < len(text):
        if not (found := _TOKEN.match(text, position)):
            raise ScriptError(line, f"this is not valid Lua: {text[position : position + 20]!r} was not expected")
        kind, word, end = str(found.lastgroup), found[0], found.end()
        if kind == "long":
            closing = word.lstrip("-").replace("[", "]")
            if (close := text.find(closing, end)) < 0:
                raise ScriptError(line, "this is not valid Lua: a long comment or string is never closed")
            kind, word, end = "skipped" if word[0] == "-" else "string", text[end:close], close + len(closing)
        elif kind == "string":
            word = word[1:-1]  # escapes stay as they are, since no setting is a text
        elif kind == "symbol" or _KEYWORDS.fullmatch(word):
            kind = word
        if kind != "skipped":
            tokens.append(Token(kind, word, line))
        if len(tokens) > _MOST_TOKENS:
            raise ScriptError(line, f"this Lua script has more than {_MOST_TOKENS:,} words and signs")
        position, line = end, line + text.count("\n", position, end)
    return [*tokens, Token("the end", "the end of the file", line)]
