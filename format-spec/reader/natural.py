"""The key under which a natural tag is indexed (postings.md)."""

import re
import unicodedata


def _number(run: re.Match[str]) -> str:
    digits = run[0].lstrip("0")
    nines, rest = divmod(len(digits), 9)
    return "9" * nines + str(rest) + digits + "0" * (len(run[0]) - len(digits))


def natural_key(tag: str) -> str:
    caseless = unicodedata.normalize("NFC", unicodedata.normalize("NFD", tag).casefold())
    letters, removed = re.subn("[\0\u0300-\u036f]", "", unicodedata.normalize("NFD", caseless))
    key = re.sub("[0-9]+", _number, letters)
    return f"{key}\0{caseless}" if removed else key
