"""What a column's name says that it holds: nodes, row numbers, or facts about an edge."""

from __future__ import annotations

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_DECLARED_TYPE = re.compile(r":(token|float)(_seq)?$")  # as RecBole writes it

_NODE_WORDS = frozenset(
    """
    account actor album app article artist asin author basket book bottom brand business buyer card
    character chemical client club comic committee company course customer destination device
    director disease doc document drug dst email employee event film from game gene group hashtag
    host ip isbn item keyword left listener member merchant movie node order organization page paper
    patient person people plant player pollinator post product project protein question repo
    reviewer right seller session shop site skill sku song source species src stock store student
    subreddit tag target team term thread to top topic track transaction invoice uid iid user vendor
    venue vertex video visitor voter woman women word
    """.split()  # noqa: SIM905
)
_KEY_WORDS = frozenset({"id", "name", "code", "key", "no", "nr", "number", "title", "uuid"})
_MEASURE_WORDS = frozenset(
    """
    amount at cost count created date datetime day duration freq frequency helpful month overall
    plays price qty quantity rank rate rating score sign stars time timestamp total ts updated
    value votes weight year
    """.split()  # noqa: SIM905
)
_NOTE_WORDS = frozenset({"comment", "description", "note", "remark", "review", "summary", "text"})
_NOTE_NAMES = _NOTE_WORDS | {"annotation", "flag", "flags"}
_MAY_NAME_NOTE = re.compile("|".join(_NOTE_NAMES), re.IGNORECASE)
_PLAIN_WORDS = frozenset({"col", "column", "field", "index", "row", "u", "v", "unnamed"})
_ALL_WORDS = _NODE_WORDS | _KEY_WORDS | _MEASURE_WORDS | _NOTE_WORDS | _PLAIN_WORDS
_INDEX_NAME = re.compile(
    r"|#|unnamed: 0(\.\d+)?|index|idx|row|level_0|__(index_level_\d+|null_dask_index)__|\.\.\.1"
)
_END_WORDS = frozenset(
    "destination dst from left node right source src target to vertex".split()  # noqa: SIM905
)
_TIME_NAME = re.compile(
    r"year|month|day|hour|time|yr|yy(yy)?|mm|dd|hh|doy|(.* )?(date|datetime|timestamp)"
)
_PERIOD = re.compile(r"(X|YR?)?(1[6-9]|20)\d\d([-/ ]?[QM]?\d\d?){0,2}", re.IGNORECASE)
_PLACE_NAME = re.compile(
    r"chr(om(osome)?)?|pos(ition)?|start|end|lat(itude)?|lon(g|gitude)?"
    r"|(average.|precursor.)?(m[/.]?z|pepmass|ccs|rt|retention.time)(med|min|max|\W+(min|s)\W)?"
)


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def name_words(name: str) -> list[str]:
    """The words of a column's name, in the singular: "userIds" and "userid" give user and id."""
    words = []
    for word in map(str.lower, _WORD.findall(_DECLARED_TYPE.sub("", name[:100]))):
        if word not in _ALL_WORDS and word.removesuffix("s") in _ALL_WORDS:
            word = word.removesuffix("s")
        key = next((key for key in ("id", "name") if word.removesuffix(key) in _NODE_WORDS), "")
        is_joined = key and word.endswith(key) and word not in _ALL_WORDS
        words += [word.removesuffix(key), key] if is_joined else [word]
    return words


def is_column_name(cell: str) -> bool:
    """Whether this is a usual name for a column. "user" is one, and "user17" is not."""
    if has_digit(cell) or not (words := name_words(cell)):
        return False
    return words[-1] == "id" or all(word in _ALL_WORDS for word in words)


def names_nodes(name: str) -> bool:
    words = name_words(name)
    if not words or has_digit(name):
        return False
    return words[-1] in _NODE_WORDS or (len(words) > 1 and words[-1] in _KEY_WORDS)


def names_attribute(name: str) -> bool:
    """Whether a column of this name describes the edge, as a rating or a date does."""
    words = name_words(name)
    if words and words[-1] in _NOTE_WORDS:
        return _NODE_WORDS.isdisjoint(words)  # "itemDescription" may be all that names the item
    return bool(words) and words[-1] in _MEASURE_WORDS


def names_index(name: str) -> bool:
    return _INDEX_NAME.fullmatch(name.lower()) is not None


def subject_of(name: str) -> list[str]:
    """What a column is about, which is the same for "user_id" and "user_name"."""
    return [word for word in name_words(name) if word not in _KEY_WORDS]


def names_key(name: str) -> bool:
    """Whether a column of this name could label the rows of a table."""
    return names_nodes(name) or names_id(name)


def names_two_kinds(name: str, other: str) -> bool:
    """Whether these are like "user" and "item", and not like "source" and "target"."""
    subjects = subject_of(name), subject_of(other)
    are_ends = not _END_WORDS.isdisjoint(subjects[0] + subjects[1])
    return names_nodes(name) and names_nodes(other) and subjects[0] != subjects[1] and not are_ends


def names_id(name: str) -> bool:
    """Whether a column of this name identifies something, as "gene_id" and "Country Code" do."""
    return not _KEY_WORDS.isdisjoint(name_words(name)[-1:])


def names_code(name: str) -> bool:
    """Unlike a "name" or a "number", this identifies something even where it repeats."""
    return name_words(name)[-1:] in (["id"], ["code"])


def names_note(name: str) -> bool:
    if not _MAY_NAME_NOTE.search(name):  # a wide table has thousands of names to split
        return False
    return not _NOTE_NAMES.isdisjoint(name_words(name)[-1:])


def names_value(name: str) -> bool:
    """As statistical offices call the figures of a long table."""
    return name.lower() in ("value", "obs_value")


def names_time(name: str) -> bool:
    return _TIME_NAME.fullmatch(" ".join(name_words(name))) is not None and not has_digit(name)


def names_period(name: str) -> bool:
    return _PERIOD.fullmatch(name) is not None


def names_place(name: str) -> bool:
    """Whether this is a coordinate on the globe, in a genome or in a mass spectrum."""
    return _PLACE_NAME.fullmatch(name.lower()) is not None
