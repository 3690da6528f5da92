"""The grammar of Lua 5.1, which mmWave Studio embeds."""

from collections.abc import Callable
from typing import NamedTuple

from cloud_radar_ros.ti.profiles.lua.tokens import ScriptError, Token, split_tokens

_LEVELS = ("or", "and", "< > <= >= ~= ==", "..", "+ -", "* / // %", "", "^")
_PRIORITY = {sign: level for level, signs in enumerate(_LEVELS, start=1) for sign in signs.split()}
_UNARY_PRIORITY = _LEVELS.index("") + 1
_BLOCK_ENDS = ("end", "else", "elseif", "until", "the end")
_ARGUMENT_STARTS = ("(", "{", "string")


class Node(NamedTuple):
    """A statement or an expression. `text` is its name, literal or operator, if it has one."""

    kind: str
    line: int
    parts: tuple["Node", ...] = ()
    text: str = ""


def parse(text: str) -> Node:
    parser = _Parser(split_tokens(text))
    try:
        block = parser.block()
    except RecursionError:
        raise ScriptError(parser.next.line, "this Lua script is nested too deeply") from None
    parser.expect("the end")
    return block


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens, self._place = tokens, 0

    @property
    def next(self) -> Token:
        return self._tokens[self._place]

    def accept(self, *kinds: str) -> Token | None:
        if (token := self.next).kind not in kinds:
            return None
        self._place = min(self._place + 1, len(self._tokens) - 1)
        return token

    def expect(self, kind: str) -> Token:
        if token := self.accept(kind):
            return token
        raise self._error(repr(kind) if kind != "name" else "a name")

    def _error(self, wanted: str) -> ScriptError:
        return ScriptError(self.next.line, f"this is not valid Lua: expected {wanted} before {self.next.text[:40]!r}")

    def block(self) -> Node:
        line, statements = self.next.line, []
        while self.next.kind not in _BLOCK_ENDS:
            if not self.accept(";"):
                statements.append(self._statement())
        return Node("block", line, tuple(statements))

    def _closed_block(self, opening: str | None = "do") -> Node:
        if opening:
            self.expect(opening)
        block = self.block()
        self.expect("end")
        return block

    def _statement(self) -> Node:
        line = self.next.line
        keyword = self.accept("if", "while", "repeat", "for", "do", "function", "local", "return", "break")
        match keyword.kind if keyword else None:
            case "if":
                return self._if(line)
            case "while":
                return Node("while", line, (self._expression(), self._closed_block()))
            case "repeat":
                body, until = self.block(), self.expect("until")
                leave = Node("if", until.line, (self._expression(), Node("break", until.line)))
                return Node("while", line, (Node("true", line), Node("block", line, (*body.parts, leave))))
            case "for":
                names = self._list(self._name)
                kind = "count" if self.accept("=") else self.expect("in").kind
                return Node(kind, line, (names, self._list(self._expression), self._closed_block()))
            case "do":
                return self._closed_block(None)
            case "function":
                return self._named_function(line)
            case "local":
                return self._local(line)
            case "return":
                is_bare = self.next.kind in (*_BLOCK_ENDS, ";")
                return Node("return", line, () if is_bare else self._list(self._expression).parts)
            case "break":
                return Node("break", line)
        return self._call_or_assignment(line)

    def _if(self, line: int) -> Node:
        """Its parts are conditions and blocks in turn."""
        parts: list[Node] = []
        while not parts or self.accept("elseif"):
            parts.append(self._expression())
            self.expect("then")
            parts.append(self.block())
        if self.accept("else"):
            parts += [Node("true", line), self.block()]
        self.expect("end")
        return Node("if", line, tuple(parts))

    def _local(self, line: int) -> Node:
        if self.accept("function"):
            return Node("local function", line, (self._name(), self._function(line)))
        names = self._list(self._name)
        return Node("local", line, (names, self._list(self._expression) if self.accept("=") else Node("list", line)))

    def _named_function(self, line: int) -> Node:
        target, is_method = self._name(), False
        while not is_method and (sign := self.accept(".", ":")):
            target, is_method = Node("index", line, (target, self._key())), sign.kind == ":"
        function = self._function(line, is_method)
        return Node("assign", line, (Node("list", line, (target,)), Node("list", line, (function,))))

    def _call_or_assignment(self, line: int) -> Node:
        targets = self._list(self._suffixed)
        if len(targets.parts) == 1 and targets.parts[0].kind == "call":
            return targets.parts[0]
        if any(target.kind not in ("name", "index") for target in targets.parts):
            raise self._error("a statement")
        self.expect("=")
        return Node("assign", line, (targets, self._list(self._expression)))

    def _list(self, item: Callable[[], Node]) -> Node:
        items = [item()]
        while self.accept(","):
            items.append(item())
        return Node("list", items[0].line, tuple(items))

    def _name(self) -> Node:
        token = self.expect("name")
        return Node("name", token.line, text=token.text)

    def _key(self) -> Node:
        return self._name()._replace(kind="string")

    def _function(self, line: int, is_method: bool = False) -> Node:
        def parameter() -> Node:
            return Node("name", line, text="...") if self.accept("...") else self._name()

        self.expect("(")
        names = () if self.next.kind == ")" else self._list(parameter).parts
        self.expect(")")
        own = (Node("name", line, text="self"),) if is_method else ()
        return Node("function", line, (Node("list", line, own + names), self._closed_block(None)))

    def _expression(self, above: int = 0) -> Node:
        if sign := self.accept("not", "-", "#"):
            left = Node("unary", sign.line, (self._expression(_UNARY_PRIORITY),), sign.kind)
        else:
            left = self._operand()
        while (priority := _PRIORITY.get(self.next.kind, 0)) > above:
            sign = self.expect(self.next.kind)
            right = self._expression(priority - 1 if sign.kind in ("..", "^") else priority)
            left = Node("binary", sign.line, (left, right), sign.kind)
        return left

    def _operand(self) -> Node:
        if token := self.accept("number", "string", "nil", "true", "false", "..."):
            return Node(token.kind, token.line, text=token.text)
        if token := self.accept("function"):
            return self._function(token.line)
        return self._table() if self.next.kind == "{" else self._suffixed()

    def _suffixed(self) -> Node:
        line = self.next.line
        if self.next.kind not in ("(", "name"):
            raise self._error("a name or a value")
        node = Node("brackets", line, (self._enclosed(")"),)) if self.accept("(") else self._name()
        while True:
            if self.accept("."):
                node = Node("index", line, (node, self._key()))
            elif self.accept("["):
                node = Node("index", line, (node, self._enclosed("]")))
            elif self.accept(":"):
                method = self._name().text
                node = Node("call", line, (node, *self._arguments()), method)
            elif self.next.kind in _ARGUMENT_STARTS:
                node = Node("call", line, (node, *self._arguments()))
            else:
                return node

    def _enclosed(self, closing: str) -> Node:
        node = self._expression()
        self.expect(closing)
        return node

    def _arguments(self) -> tuple[Node, ...]:
        if self.next.kind in ("{", "string"):
            return (self._operand(),)
        self.expect("(")
        arguments = () if self.next.kind == ")" else self._list(self._expression).parts
        self.expect(")")
        return arguments

    def _table(self) -> Node:
        line, fields = self.expect("{").line, []
        while self.next.kind != "}":
            is_named = self.next.kind == "name" and self._tokens[self._place + 1].kind == "="
            if is_named or self.accept("["):
                key = self._key() if is_named else self._enclosed("]")
                self.expect("=")
                fields.append(Node("field", line, (key, self._expression())))
            else:
                fields.append(self._expression())
            if not self.accept(",", ";"):
                break
        self.expect("}")
        return Node("table", line, tuple(fields))
