"""Telling a text file's encoding from its bytes."""

import codecs
import re
from functools import partial
from itertools import islice
from pathlib import Path

from .cells import quote

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932"]
_CODE_PAGES += ["gb18030", "cp949", "cp950"]


def detect_encoding(path: Path, head: bytes, notes: list[str]) -> str:
    for mark, encoding in _BOMS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if re.search(rb"[\x01-\x08]", head) or head.startswith(b"%PDF"):
        raise ValueError("this is neither text (CSV, TSV) nor an xlsx workbook")
    with path.open("rb") as file:
        try:
            for _ in codecs.iterdecode(iter(partial(file.read, 2**22), b""), "utf-8"):
                pass
            return "utf-8"
        except UnicodeDecodeError:
            file.seek(0)
        foreign = islice((line for line in file if not line.isascii()), 2000)
        cells = (cell for line in foreign for cell in re.split(rb'[,;\t"\r\n]', line[:10_000]))
        words = list(dict.fromkeys(cell for cell in cells if not cell.isascii())) or [b""]
    sound = sum(word.decode(errors="ignore").encode() == word for word in words)
    if head.startswith(codecs.BOM_UTF8) or 2 * sound >= len(words):
        return "utf-8"  # but damaged: reading it will name the line
    encoding = _code_page(b" ".join(words))
    notes.append(
        f"The file is not UTF-8 and was read as {encoding}, which gives "
        f"{quote(words[0].decode(encoding, 'replace'))}. If that is garbled, set the encoding."
    )
    return encoding


def _code_page(sample: bytes) -> str:
    """Prefer Western European where it gives likely words: detection is weak on short text."""
    odd = r"[À-ÿ]{4}|[^\W\d][¡-©«-³µ-¹¼-¿]|[£¥¯][a-z]|[ƒ†‡ˆ‰Ÿ\ufffd]"
    if not re.search(odd, sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
