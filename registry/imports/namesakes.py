"""New identifiers that differ from another only in how they are written. Two names for one mark hide a misclosure."""

import re
from collections.abc import Sequence

from registry.db import bulk
from registry.db.history import Revision
from registry.wording import listing

_NAMES = """
SELECT benchmark AS name FROM core.benchmark
UNION ALL SELECT alias COLLATE "C" FROM core.alias WHERE closed_revision IS NULL
"""
# What a hand or a spreadsheet adds to a name: .0, a sign, or a remark in brackets. An export adds (before 1980).
_ADDITIONS = re.compile(r"(?m)(?<=[^\n])(\.0+|[*?!.,;:]+|\((?!BEFORE)[^\n]*\))$")
# Cyrillic and Greek capitals that no eye tells from Latin ones.
_SAME_LOOK = str.maketrans("АВЕКМНОРСТХІΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEKMHOPCTXIABEZHIKMNOPTYX")
_JOINER = re.compile(r"[-_](?<=[A-Z].)(?=\d)")
_LEADING_ZEROS = re.compile(r"\n0+(?=[^\n])")


def namesakes(revision: Revision, names: Sequence[str]) -> dict[str, str]:
    """Why each of these new names cannot be created. 007 beside 7 may well be another mark, and gets a warning."""
    known = bulk.read(revision.connection, _NAMES)["name"].tolist()
    every = [*known, *names]
    written = "\n".join(every)
    folded = written.upper().replace(" ", "")
    if not folded.isascii():
        folded = folded.translate(_SAME_LOOK)
    if any(sign in folded for sign in ".*?!,;:("):
        folded = _ADDITIONS.sub("", folded)
    alike = _alike(every, folded, len(known)) if folded != written else {}
    unpadded, count = _LEADING_ZEROS.subn("\n", "\n" + folded)
    similar = _alike(every, unpadded[1:], len(known)) if count else {}
    if pairs := [f"{name!r} beside {other!r}" for name, other in similar.items() if name not in alike]:
        revision.warnings.append(
            f"New benchmarks differ from others only in leading zeros: {listing(pairs, 10)}."
        )
    retyped = _JOINER.sub("", folded).replace("O", "0")
    mistyped = _alike(every, retyped, len(known)) if retyped != folded else {}
    if pairs := [f"{name!r} beside {other!r}" for name, other in mistyped.items() if name not in alike]:
        revision.warnings.append(
            f"New benchmarks differ from others only in a hyphen, or in O for 0: {listing(pairs, 10)}."
        )
    return {
        name: f"{name!r} differs from {other!r} only in case, spacing, alphabet or a sign or remark at its end. Write "
        "them alike, or make one an alias. If they are two marks, import them as benchmarks first."
        for name, other in alike.items()
    }


def _alike(names: list[str], keys: str, first_new: int) -> dict[str, str]:
    """Each new name whose line among the keys an earlier name has too, and that earlier name."""
    lines = keys.split("\n")
    if len(set(lines)) == len(lines):
        return {}
    first: dict[str, int] = {}
    earlier = [first.setdefault(key, k) for k, key in enumerate(lines)]
    return {names[k]: names[earlier[k]] for k in range(first_new, len(names)) if earlier[k] != k}
