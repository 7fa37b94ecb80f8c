"""Guess the encoding of text that is not UTF-8 and does not say what it is."""

import re

WESTERN = "cp1252"
# The code pages of Windows that GIS files come in. Of several that fit equally well, the first is taken.
_NON_LATIN = ("cp1251", "gb18030", "cp932", "cp949", "big5", "cp1256", "cp1253", "cp866", "cp1255", "cp874")
_LATIN = (WESTERN, "cp1250", "cp1254", "cp1257")
_SAMPLE_BYTES = 1 << 16


def guess_encoding(content: bytes, expected: str = "") -> str:
    """Return the likeliest code page of this text.

    A few words are too little for any statistical guess. So `expected` may give words that the user typed, such as a
    filter, and a code page in which the text contains them is preferred.
    """
    words = re.findall(r"\w*[^\x00-\x7f]\w*", expected)  # The expected words that are not plain ASCII.
    for encoding in (*_LATIN, *_NON_LATIN) if words else ():
        text = content.decode(encoding, "replace")
        if any(word in text for word in words):
            return encoding
    # Other scripts give three non-ASCII bytes in a row, or at every second byte. Latin accents stand farther apart.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff].){3}", content):
        return WESTERN

    from charset_normalizer import from_bytes

    # The sample holds each distinct word that has a non-ASCII byte.
    sample = b" ".join(dict.fromkeys(re.findall(rb"[@-~]*[\x80-\xff][@-\xff]*", content)))
    sample = sample if len(sample) <= _SAMPLE_BYTES else sample[:_SAMPLE_BYTES].rpartition(b" ")[0]
    if 2 * len(re.findall(rb"[\x80-\xff]", sample)) < len(sample.replace(b" ", b"")):  # The words are mostly ASCII.
        return WESTERN
    # The best fit has the least garbled text ("chaos"), and then looks most like a real language ("coherence").
    fits = [
        (match.chaos, -match.coherence, _NON_LATIN.index(encoding), encoding)
        for match in from_bytes(sample, cp_isolation=list(_NON_LATIN))
        for encoding in match.could_be_from_charset
        if encoding in _NON_LATIN
    ]
    return min(fits)[-1] if fits else WESTERN
