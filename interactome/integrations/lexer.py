"""The Pygments lexer of the spec language. No name is reserved, so a keyword is known by its place."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, include
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

_NAME = r"[^\W\d][\w\u0300-\u036f]*"
_NUMBER_IN_NAME = r"\{[^{}\n]*\}\w*"
_GIVEN_NAME = r"X\^(?:\([0-9]+\)|\w+(?:,\w+)*)"
_QUOTED = r""""(?:[^"\n]|"")*"|'(?:[^'\n]|'')*'|“[^”\n]*”|‘[^’\n]*’"""


class InteractomeLexer(RegexLexer):
    name = "interactome"
    aliases = ("interactome", "ia")
    filenames = ("*.ia",)

    tokens: ClassVar[dict[str, Any]] = {
        "root": [
            (rf"(?:modes|hidden)(?=[ \t]+(?:\w|{_QUOTED}))", Keyword.Declaration, "declarations"),
            (rf"(?:{_GIVEN_NAME}|{_NAME}(?:{_NUMBER_IN_NAME})*|{_QUOTED})(?=[ \t]*\[)", Name.Class),
            (r"(?:Pr|P|p)(?=[ \t]*\()", Name.Class),
            (r"(bonds)([ \t]*)(\()", bygroups(Name.Builtin, Whitespace, Punctuation), "bonds"),
            (rf"{_NAME}(?=[ \t]*\()", Name.Builtin),
            (r"\{", Punctuation, "loop"),
            include("anywhere"),
        ],
        "declarations": [
            (r"(,)(\s*\n)", bygroups(Punctuation, Whitespace)),
            (r"(?=[;\n])", Text, "#pop"),
            include("anywhere"),
        ],
        "loop": [
            (r"\}", Punctuation, "#pop"),
            (
                rf"(for)(\s+)({_NAME})(\s+)(in)\b",
                bygroups(Keyword, Whitespace, Name.Variable, Whitespace, Keyword),
            ),
            include("root"),
        ],
        "bonds": [(r"\)", Punctuation, "#pop"), include("root")],
        "list": [(r"[)\]]", Punctuation, "#pop"), include("anywhere")],
        "anywhere": [
            (r"\n|[^\S\n]+", Whitespace),
            (r"#.*", Comment.Single),
            (_QUOTED, String),
            (r"[0-9]+", Number.Integer),
            (r"(?:(?<=[0-9]\.\.)D|D(?= *[-+*]))(?!\w)", Name.Constant),
            (rf"{_NAME}(?:{_NUMBER_IN_NAME})*", Name.Variable),
            (r"[(\[]", Punctuation, "list"),
            (r"->|\.{2,3}|[-+*=≈−–…→|∣]", Operator),
            (r"[,;:]", Punctuation),
            (r".", Text),
        ],
    }
