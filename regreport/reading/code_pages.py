"""Guesses the code page of text that is not Unicode."""

import re
from collections import Counter
from collections.abc import Iterable

_VOWEL = "[aeiouáéíóúâêôãõ]"
_ADJECTIVE_Y = r"ý(?=\b|ch|m\b|[šřňč])"  # Elsewhere in a word, that byte is more often the Turkish ı.
# The accented letters of each language, where they can stand in a word. A tie goes to the earlier page.
_LANGUAGES = {
    "cp1252": {
        "German and Nordic": "[äöüßåé]",
        "French": r"[éâêîôûëïüœ]|ç(?=[aou])|(?<=\w)è(?=[^aeiouy]{1,3}e|s\b)|[àù]\b",
        "Spanish": rf"[áéíóúü]|ñ(?={_VOWEL})",
        "Portuguese": "[áéíóúâêôãà]|ç(?=[aouãõ])|õ(?=e)",
        "Italian and Catalan": r"[àèìòù]\b|[éíóúï]|ç(?=[aou]|\b)",
        "Danish and Norwegian": r"[åøé]|æ(?!\b)",
    },
    "cp1250": {
        "Polish": "[ąćęłńóśźż]",
        "Czech": rf"[áčďéíňóšťúž]|{_ADJECTIVE_Y}|(?<=\w)[ěů]|(?<![hlnr])ř(?![dgjlr])",
        "Slovak": f"[áäčďéíľĺňóôšťúž]|{_ADJECTIVE_Y}",
        "Hungarian": "[áéíóöőúüű]",
        "Croatian and Slovene": "[čćđšž]",
        "Romanian": "[ăâîşţ]",
    },
    "cp1254": {"Turkish": r"[çıöşüâİ]|(?<=\w)ğ"},
    "cp1257": {"Lithuanian": "[ąčęėįšųūž]", "Latvian": "[āčēģīķļņšūž]", "Estonian": "[äöõüšž]"},
}
_ICELANDIC = r"[áéíóúýæö]|(?<=\w)ð|\bþ"
_SYMBOLS = r"[‘’´“”„–—…€°§µ²©®™«»·•×÷±‰¢\xa0\xad]|[£¥³¹ºª¼½¾](?![^\W\d])|(?<!\w)[¿¡]"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
# Korean and Chinese share these pairs of bytes, but Korean's syllables fill only the first half of them.
_EUC = re.compile(rb"(?:[ -~]|[\xb0-\xd7][\xa1-\xfe])+")
_HANGUL = re.compile(rb"(?:[ -~]|[\xb0-\xc8][\xa1-\xfe])+")
_SURELY_KOREAN = 12  # So many different Chinese characters all fall in that half once in 300 times.
_HIGH_BYTES = bytes(range(128, 256))


def guess_code_page(sample: bytes) -> str | None:
    counts = Counter(word[:60] for word in _WORD.findall(sample) if not word.isascii())
    words = [word for word, _ in counts.most_common(300)]
    high = [len(word) - len(word.translate(None, _HIGH_BYTES)) for word in words]
    # Given these four pages, charset-normalizer 3.5 read 8 of the tests' 20 lists of Latin names right.
    rivals = [(page, list(languages.values())) for page, languages in _LANGUAGES.items()]
    rivals.insert(3, ("cp1252", [_ICELANDIC]))  # Its letters have the bytes of Turkish, which is commoner.
    misfit, _, page = min(
        (_misfit(words, page, alphabets), rank, page) for rank, (page, alphabets) in enumerate(rivals)
    )
    without_ascii = sum(size for word, size in zip(words, high, strict=True) if size == len(word) > 1)
    implausible = misfit > sum(high) / 2 and max(high) > 1
    if without_ascii * 2 <= sum(high) and not implausible:
        return page
    from charset_normalizer import from_bytes

    text = b" ".join(re.findall(rb"(?<![@-~])[@-~]*[\x80-\xff][@-\xff]*", sample))
    if _EUC.fullmatch(text):
        return "cp949" if _HANGUL.fullmatch(text) else "gbk"
    best = from_bytes(text, cp_isolation=_OTHER_SCRIPTS).best()
    if best:
        return best.encoding
    return None if implausible else page


def is_too_little_korean(text: str) -> bool:
    """Returns whether text that was taken for Korean is short enough to be Chinese in GBK."""
    return len(set(re.findall("[가-힣]", text))) < _SURELY_KOREAN


def korean_or_chinese(column: str, cells: Iterable[str]) -> str:
    korean = next(cell for cell in cells if not cell.isascii())
    chinese = korean.encode("cp949", "replace").decode("gbk", "replace")
    return (
        f"The text of {column} could be Korean or Chinese: it is read as {korean}, and --encoding gbk makes "
        f"that {chinese}. For Korean, give --encoding cp949."
    )


def _misfit(words: list[bytes], page: str, alphabets: list[str]) -> float:
    """Counts the characters that are out of place. A list of names may mix languages, but seldom does."""
    texts = [word.decode(page, errors="replace") for word in words]
    patterns = [re.compile(f"{alphabet}|{_SYMBOLS}", re.IGNORECASE) for alphabet in alphabets]
    strays = [[sum(not c.isascii() for c in pattern.sub("", text)) for text in texts] for pattern in patterns]
    word_by_word: int = sum(map(min, zip(*strays, strict=True)))
    return 0.75 * word_by_word + 0.25 * min(map(sum, strays))
