"""Finding a use of Table 3 by the words that people have for it."""

import difflib
import functools
import re

from sonometer.errors import InputError
from sonometer.readers.text import fold, printable
from sonometer_core import references
from sonometer_core.references import Use

# Everyday words that the table's own names lack, by group and by use.
_ALSO = {
    "terminal": "train metro trem estacao",
    "mall": "loja store",
    "hospital": "health saude",
    "hotel": "pousada",
    "school": "university escola universidade faculdade",
    "residence": "house flat apartment casa apartamento residential residencial",
    "mall/garage": "parking estacionamento",
    "hospital/operating-theatre": "surgery cirurgia",
    "culture/small-temple": "church igreja",
    "culture/large-temple": "church igreja",
    "school/nursery": "creche",
    "residence/bedroom": "quarto",
    "residence/living-room": "lounge",
    "other/courtroom": "court forum",
}
_CIRCULATION = "corridor hallway corredor"
_FILLERS = frozenset(["a", "and", "da", "de", "do", "e", "em", "in", "o", "of", "or", "ou", "the"])
_SPELLINGS = {"theater": "theatre", "center": "centre"}

# Plural endings, English and Portuguese, and the singular of each.
_PLURALS = (
    ("coes", "cao"),
    ("oes", "ao"),
    ("ais", "al"),
    ("eis", "el"),
    ("ies", "y"),
    ("ns", "m"),
    ("s", ""),
)


def find_uses(words: str) -> list[Use]:
    """The uses that every word fits, best first. A word may be cut short, or a little misspelt."""
    wanted = _words(words)
    if not wanted:
        return [] if words.strip() else list(references.USES)
    for forgiving in (False, True):
        scores = {use: [_score(word, use, forgiving) for word in wanted] for use in references.USES}
        if found := [use for use in references.USES if all(scores[use])]:
            return sorted(found, key=lambda use: -sum(scores[use]))
    return []


def resolve_use(text: str, volume_m3: float | None = None, what: str = "use") -> Use:
    """The use that a key, or words that fit only one, stand for. `what` names the value in errors."""
    key = re.sub(r"[\s_]+", "-", re.sub(r"\s*[/\\]\s*", "/", fold(text)))
    if key not in references.UNSIZED_KEYS and key not in (use.key for use in references.USES):
        key = _only_match(text, what)
    sized = key if volume_m3 is None else references.key_for_volume(key, volume_m3)
    if sized in references.UNSIZED_KEYS:
        raise InputError(
            f'{what} is "{key}", whose references depend on whether the room is over 600 m³.',
            f"Give volume_m3, or choose {references.key_for_volume(key, 1)} or "
            f"{references.key_for_volume(key, 2 * references.LARGE_OVER_M3)}.",
        )
    if sized != key and key not in references.UNSIZED_KEYS:
        raise InputError(
            f'{what} is "{key}", but the room has {volume_m3:g} m³, and Table 3 splits this use at 600 m³.',
            f'Write "{sized}", or correct volume_m3.',
        )
    return references.lookup(sized)


def _only_match(text: str, what: str) -> str:
    """A wrong use means wrong limits, so a near miss is suggested and never taken."""
    wanted = set(_words(text))
    exact = [use.key for use in references.USES if wanted and wanted <= _own_words(use) | _group_words(use)]
    if len(exact) == 1 and "/" not in text and wanted & _own_words(references.lookup(exact[0])):
        return exact[0]
    keys = [use.key for use in references.USES]
    close = [use.key for use in find_uses(text)] if wanted else []
    close = close or difflib.get_close_matches(fold(text[:80]), keys, n=3)
    hint = f"Did you mean {' or '.join(close[:6])}? " if close else ""
    raise InputError(
        f'{what} is "{printable(text)}", which is not one of the uses of Table 3.',
        f"{hint}`sonometer uses` lists them all.",
    )


def _words(text: str) -> list[str]:
    return [_singular(word) for word in re.findall(r"\w+", fold(text[:200])) if word not in _FILLERS]


def _singular(word: str) -> str:
    if len(word) > 3:
        word = next((word.removesuffix(end) + one for end, one in _PLURALS if word.endswith(end)), word)
    word = re.sub(r"m$", "n", word)  # "garagens" is the plural of "garagem", but "kitchens" of "kitchen"
    return _SPELLINGS.get(word, word)


@functools.cache
def _own_words(use: Use) -> set[str]:
    key = use.key.partition("/")[2]
    also = _CIRCULATION if key == "circulation" else _ALSO.get(use.key, "")
    return set(_words(" ".join([key, *use.name.values(), also])))


@functools.cache
def _group_words(use: Use) -> set[str]:
    key = use.key.partition("/")[0]
    return set(_words(" ".join([key, *use.group.values(), _ALSO.get(key, "")])))


def _score(word: str, use: Use, forgiving: bool) -> int:
    """How well a word fits: a use's own name beats its group's, and a whole word beats its beginning."""
    own, group = _own_words(use), _group_words(use)
    if forgiving:
        return len(difflib.get_close_matches(word, own | group, n=1, cutoff=0.8))
    if word in own | group:
        return 4 if word in own else 3
    stem = word.removesuffix("n")
    begins = [any(known.startswith(stem) for known in words) for words in (own, group)]
    return 0 if not stem else 2 if begins[0] else int(begins[1])
