"""Guessing the code page of a few words, where general detectors need whole sentences.

Each language is a small model of the letters that ASCII lacks. The guess is the code page and
language under which the bytes are least surprising. Costs are negative log-probabilities.
"""

import re
import unicodedata
from collections import Counter
from functools import cache
from math import log

_WESTERN = ["éèàêçôîûâùëïœ", "üäöß", "óíáéñúü", "ãçéáíõóêúâôà", "àèùòìé", "åäöé", "åøæé", "ëéï"]
_POLISH = "łężąóśćńź"
_CENTRAL = [_POLISH, "íáéěýčřžšůúňťďó", "áíýéčžšúľťňôóäďĺŕ", "éáóöőüíúű", "čšžćđ", "ăţşîâ"]
_CYRILLIC = ["оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё", "оаніивртесклудмпязьбгчхцїйжюшєщфґ"]
# A cost for the code page's rarity, and for each language its letters from common to rare.
_ALPHABETS = {
    "cp1252": (0, _WESTERN),
    "cp1250": (1.5, _CENTRAL),
    "cp1254": (1, ["ıüşçğöİâî"]),
    "cp1251": (1, _CYRILLIC),
    "cp1253": (2, ["αοτεινρσκπςμυηλάίόέήγδωύχθώφβξζψϊΐ"]),
    "cp1255": (2, ["יוהתלארמבנשעםקדכחפסןטגצזךףץ"]),
    "cp1256": (2, ["اليمونرتبةعدسفهقكأحجإصطشخىضزذثئغءظؤآ"]),
    "cp1257": (3, ["ėšųįžūčąę", "āēīšūņļžķģč", "äõüöšž"]),
    "cp874": (3, ["านรอก่เงม้ยลวัีดทสิตะบปคหแพขจไใ็ุืโช์ูำึผถศซษธณฐภญฟฉฝฤฏฎฑฒฮฬ๊๋ๆ"]),
    "iso8859-2": (4, _CENTRAL),
    "koi8-r": (5, _CYRILLIC),
    "cp866": (5, _CYRILLIC),
    "cp850": (7, _WESTERN),
    "mac-roman": (7, _WESTERN),
}
# The byte pairs of each script's everyday characters, and some that are common in loss files.
_SCRIPTS = {
    "gb18030": (
        rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
        "的日期金额类型别损失事件内外部欺诈系统业务客户产品操作风险管理执行交易元万年月银人工中国发生"
        "资错误故障罚款违规信息安全其他和与",
    ),
    "cp950": (
        rb"[\xa1\xa4-\xc6].",
        "的日期金額類型別損失事件內外部欺詐系統業務客戶產品操作風險管理執行交易元萬年月銀人工中國發生"
        "資錯誤故障罰款違規信息安全其他和與",
    ),
    "cp932": (
        rb"[\x81-\x83\x88-\x98].",
        "のにはをとるしなンースルトシテム日付金額損失事務内外部不正行為障害顧客発生年月円分類他",
    ),
    "cp949": (
        rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
        "이다의는에을가하고지기사리자일금액손실유형내외부시스템장애객업무오류발생원년월및타건분정",
    ),
}
# A plain consonant, a common vowel and perhaps a common final: most Korean syllables in use.
_SIMPLE_HANGUL = re.compile(
    "[\u1100\u1102\u1103\u1105-\u1107\u1109\u110b\u110c\u110e-\u1112]"
    "[\u1161\u1162\u1165-\u1167\u1169\u116e\u1173\u1175]"
    "[\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)
_SIGNS = "€£¥₪§°¿¡№«»‘’“”„–—…•\xa0،"
# Spellings that no language has, by case, script, or a letter that only ends or starts words.
_ODD = re.compile(
    r"[a-zA-Z][^\0-\u036f\W]|[^\0-\u036f\W][a-zA-Z]|[ךםןףץςة]\w|\w[כמנצσ]\b|\b[ьыъąęńěůğÝ]"
    r"|\bè\w|è[aeiouyk]|[ìò]\w|ù\w\w|ø[aíá]|œ(?![uil])|\wæ\b|\w[£¥§«„]\w|[£¥][a-z]"
    r"|ñ(?![aeiouáéíóú])|õ\b|ê[dgkz]|æ[au]|[oe][^\W\daeiouöü]+ı\b"
    r"|[êñœ]\w*[crs]z|[crs]z\w*[êñœæ]|[一-鿿] [一-鿿]"
)


def code_pages(words: list[bytes]) -> tuple[str, str | None]:
    """Return the likeliest code page of the words, and a rival if one comes close."""
    sample = b"\n".join(word[:200] for word in words)
    costs = {}
    for name in [*_ALPHABETS, *_SCRIPTS]:
        text = sample.decode(name, "replace")
        letters = Counter(letter for letter in text if not letter.isascii())
        if name in _SCRIPTS:
            cost = 2 + sum(n * _script_cost(letter, name) for letter, n in letters.items())
        else:
            rarity, alphabets = _ALPHABETS[name]
            cost = rarity + min(
                place / 4 + sum(n * _letter_cost(letter, alphabet) for letter, n in letters.items())
                for place, alphabet in enumerate(alphabets)
            )
            # Latin scripts seldom put accented letters together, and few letters are words.
            if alphabets[0][0] < "\u0370":
                cost += 1.5 * len(re.findall(r"[^\0-\x7f\W](?=[^\0-\x7f\W])", text))
            cost += 3 * len(re.findall(r"(?<![^\W\d])[^\0-\x7f\Wàèéåвис](?![^\W\d])", text))
        humps = sum(a.islower() and b.isupper() for a, b in zip(text, text[1:], strict=False))
        costs[name] = cost + 5 * (len(_ODD.findall(text)) + humps)
    best, second = sorted(costs, key=costs.__getitem__)[:2]
    return best, second if costs[second] < costs[best] + 4 else None


@cache
def _letter_cost(letter: str, alphabet: str) -> float:
    """Frequencies fall off geometrically along the alphabet, by a factor of e³ in all."""
    rank = alphabet.find(letter if letter in alphabet else letter.lower())
    if rank < 0:
        return 4 if letter in _SIGNS else 30 if unicodedata.category(letter) in "Cc So" else 9
    return log(max(len(alphabet), 10) / 3) + 3 * rank / len(alphabet) + 0.7 * letter.isupper() + 0.5


def _script_cost(letter: str, name: str) -> float:
    everyday, common = _SCRIPTS[name]
    if letter == "\ufffd":
        return 30
    pair = letter.encode(name, "replace")
    cost: float = 5 if letter in common else 8 if re.fullmatch(everyday, pair, re.DOTALL) else 14
    if cost == 8 and "가" <= letter <= "힣":
        cost = 6.5 if _SIMPLE_HANGUL.fullmatch(unicodedata.normalize("NFD", letter)) else 9
    return cost - 2.5 * (pair[-1] < 128)  # other code pages get an ASCII second byte for nothing
