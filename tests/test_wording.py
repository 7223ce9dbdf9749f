"""Messages and help texts avoid rare words, as many users' first language is not English."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLAIN_WORDS = {
    r"(?<!-)mend(s|ed|ing)?": "fix or repair",
    r"anew|afresh": "again",
    r"vacant": "free",
    r"erratic": "unreliable",
    r"lest": "so that ... not",
    r"for want of": "because there is no",
    r"for good": "permanently",
    r"twice running": "twice in a row",
    r"worth a look": "warning",
    r"lifts? (a|the) hold": "end the hold",
    r"clips are sound": "checks passed",
}
"""The usual word for each rare one."""
STORED_VALUES = {"the viewer left for good"}
"""Records contain these, so they cannot change."""
RARE = re.compile("|".join(rf"\b(?:{each})\b" for each in PLAIN_WORDS), re.IGNORECASE)


def texts(path):
    """A file's strings. Docstrings count only in the commands, where they are help texts."""
    source = path.read_text()
    if path.suffix != ".py":
        return source.splitlines()
    if not RARE.search(re.sub(r'"\s*\n\s*f?"', "", source)):  # Parsing every file is slow.
        return []
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
    return [
        node.value
        for node in nodes
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if path.parent.name == "cli" or node not in docstrings
    ]


def rare_words(path):
    return [
        f"{path.name}: {text!r}: write “{plain}”"
        for text in texts(path)
        if text not in STORED_VALUES and RARE.search(text)
        for rare, plain in PLAIN_WORDS.items()
        if re.search(rf"\b(?:{rare})\b", text, re.IGNORECASE)
    ]


def test_no_message_has_a_rare_word():
    paths = [
        path
        for package in ("station", "calibration", "devices")
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".j2", ".html") or path.name == "en.toml"
    ]
    assert len(paths) > 400
    assert [found for path in paths for found in rare_words(path)] == []


def test_a_rare_word_is_found_in_a_message_but_not_in_a_docstring_or_an_option(tmp_path):
    path = tmp_path / "a.py"
    path.write_text('"""Mends."""\nprint(f"Mend {1}", "--mend-from", "Amend it")')
    assert rare_words(path) == ["a.py: 'Mend ': write “fix or repair”"]
