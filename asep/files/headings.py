"""What the name of a column says about its numbers."""

from __future__ import annotations

import re
from enum import Enum


class Meaning(Enum):
    """Each value is the words for it in a message."""

    ERROR = "an error bar"
    OTHER = "another quantity"
    RATE = "a rate"
    TIME = "a time"
    DENSITY = "a density"
    SITE = "a site's number"
    VALUE = "a value"
    NOTHING = "nothing"
    UNKNOWN = "an unknown quantity"


_UNIT = r"([mµμu]?s|m?secs?|(milli)?seconds?|min|minutes?)"

_PATTERNS = (  # the first that is found decides
    (Meaning.ERROR, r"\b(err|errors?|sd|std|st ?dev|stddev|se|sem|stderr|sigma|uncertainty|variance|ci)\b"),
    (Meaning.OTHER, r"\b([pqezt] ?val(ue)?s?|p ?adj|fdr)\b"),
    (Meaning.TIME, r"(1 ?/ ?|inverse |inv )rate"),
    (Meaning.RATE, r"(?<!accu)(?<!sepa)(?<!subst)rate(?!d)|\b(speeds?|velocity|hz)\b"),
    (
        Meaning.RATE,
        rf"(/ ?|\bper |inverse |inv )(unit )?({_UNIT}|time|step|dwell|tau)\b|\b{_UNIT}\W{{0,3}}(1\b|⁻¹)",
    ),
    (Meaning.DENSITY, r"densit|dichte|occupa|\b(rho|\u03c1)\b"),
    (Meaning.TIME, r"times?\b|dwell|duration|sojourn|residence|zeit|dauer"),
    (Meaning.TIME, r"\b(tau|τ|wait|waiting|pause|delay|temps|tiempo|tempo|durée|seconds|secs?|ms)\b|^t$"),
    (Meaning.TIME, rf"[(\[]{_UNIT}(/codon)?[)\]]"),
    (Meaning.RATE, r"prob"),
    (
        Meaning.OTHER,
        r"\b(counts?|reads|freq\w*|usage|scores?|weights?|t ?ai|cai|length|gc|coverage|rpkm|tpm)\b",
    ),
    (Meaning.SITE, r"^(sites?|pos|position)$"),
    (Meaning.VALUE, r"value|\b(k|p|w|omega|lambda|gamma|ω|λ|hop\w*|elongation|alpha|\u03b1|init\w*|entry)\b"),
    (Meaning.NOTHING, r"^(|[xyv]|(v|x|var|col|column|field|unnamed:)? ?\d+|data|mean|average|profile)$"),
)


def meaning(name: str) -> Meaning:
    """What a name such as "dwell_time", "DwellTime" or "rate (1/s)" stands for."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[\s_.-]+", " ", name).strip().lower()
    return next((meant for meant, pattern in _PATTERNS if re.search(pattern, words)), Meaning.UNKNOWN)
