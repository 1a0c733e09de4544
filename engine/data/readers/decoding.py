"""Bytes in any common encoding as clean UTF-8 with plain line ends."""

import codecs
import re

from engine.data.readers.tables import Report
from engine.data.readers.vocabulary import time_rank
from engine.errors import InputError, quoted

_MARKS = {(b"\xff\xfe\0\0", b"\0\0\xfe\xff"): "utf-32", (b"\xff\xfe", b"\xfe\xff"): "utf-16"}
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "koi8_r", "euc_jp"]
_OTHER_CODE_PAGES = ["cp1252", "cp1250", "mac_roman"]
# The bytes of each script's everyday letters, narrowest first.
_USUAL_LETTERS = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xa6\xb0-\xd7][\xa1-\xfe]",
    "cp1251": rb"(?<![A-Za-z])[\xc0-\xff\xa8\xb0\xb8\xb9](?![A-Za-z])",
    "cp932": rb"[\x81-\x83\x88-\x9f\xe0-\xea][\x40-\xfc]",
}
_EVIDENCE_BYTES = 200_000  # guessing is slow, and more text does not change the guess
_ESCAPED = re.compile("[\udc80-\udcff]")


def clean_utf8(content: bytes, encoding: str | None, report: Report) -> bytes:
    encoding = encoding or _wide_encoding(content)
    if encoding is None:
        content, encoding = _from_narrow(content, report)
    else:
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"The file is not valid {encoding} text ({quoted(error, 100)}). "
                "Set 'encoding' to the one it was saved in, or save it as UTF-8."
            ) from None
    report.facts["Encoding"] = encoding
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in content:
        content = re.sub(rb"\x1b\[[0-9;]{0,20}m", b"", content)
    # Joined files have byte-order marks in the middle; DOS ends a file with 0x1a.
    for litter in (codecs.BOM_UTF8, "\u200b".encode(), b"\0", b"\x1a"):
        if litter[:1] in content:
            content = content.replace(litter, b"")
    return content


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_narrow(content: bytes, report: Report) -> tuple[bytes, str]:
    head = content[:4000]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 2 + 0.01 * len(head):
        raise InputError("The file is not text, nor in a known format. Save it as CSV or xlsx.")
    try:
        if not content.isascii():
            content.decode()
        return content, "utf-8"
    except UnicodeDecodeError as error:
        earliest = max(error.start - 1000, 0)
        start = content.rfind(b"\n", earliest, error.start) + 1 or earliest
    lines = content[start : start + _EVIDENCE_BYTES].splitlines()
    evidence = b"\n".join([line for line in lines if not line.isascii()][:50])
    around = content[max(start - _EVIDENCE_BYTES, 0) : start + _EVIDENCE_BYTES]
    text = around.decode(errors="surrogateescape")
    strays = len(_ESCAPED.findall(text))
    latin = len(re.findall("(?<=[A-Za-z(])[°-ÿ]", text))
    if len(re.findall("[^\0-\x7f]", text)) >= 3 * strays or latin >= strays:
        report.count(strays, "byte", "Read {} as cp1252 in a file that is otherwise UTF-8.")
        text = content.decode(errors="surrogateescape")
        text = _ESCAPED.sub(lambda c: bytes([ord(c[0]) % 256]).decode("cp1252", "replace"), text)
        return text.encode(), "utf-8"
    encoding = _code_page(evidence)
    report.notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, set 'encoding'."
    )
    return content.decode(encoding, errors="replace").encode(), encoding


def _code_page(evidence: bytes) -> str:
    """A few names are too little for statistics alone, so plainer signs come first."""
    for encoding in _CODE_PAGES:
        words = re.findall(r"[^\W\d_a-zA-Z]{2,}", evidence.decode(encoding, errors="replace"))
        if any(time_rank(word) for word in words[:50]):
            return encoding
    western = evidence.decode("cp1252", errors="replace")
    foreign_words = [word for word in re.findall(r"[^\0-@]+", western) if not word.isascii()]
    if all(_looks_western(word) for word in foreign_words):
        return "cp1252"
    for encoding, letters in _USUAL_LETTERS.items():
        if re.fullmatch(rb"(?:[\0-\x7f]|%b)+" % letters, evidence[:5000]):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=_CODE_PAGES + _OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _looks_western(word: str) -> bool:
    """Accents stand among plain letters; signs such as ° and µ may stand alone."""
    accents = len(re.findall("[À-ÿœŠšŽž]", word))
    unusual = re.search("[^\0-\x7fÀ-ÿœŠšŽž°µ²³±·€£§‰–—’“”\xa0]", word)
    return not unusual and accents <= max(len(re.findall("[A-Za-z]", word)), 1)
