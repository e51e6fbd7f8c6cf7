"""Text on its way in (any encoding, any line ends) and out (nothing that steers a terminal)."""

import codecs
import re
from itertools import islice

from mcengine.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac-roman", "cp850")  # the earliest wins a tie
_OTHER_PAGES = (
    *("cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp932", "euc_jp", "gb18030", "big5", "cp949"),
)
_SAMPLE = 65536
_BINARY = re.compile(r"[\x00-\x06\x0e-\x19]")
_NON_ASCII_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_KANA = re.compile(r"[\u3041-\u30fc]")
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def decode_text(data: bytes, *, encoding: str | None = None) -> tuple[str, str]:
    r"""Return a file's text, with ``\n`` line ends, and the name of its encoding.

    A byte-order mark outranks ``encoding``. With neither, a name that does not begin with
    "utf" is a guess, which the caller should show.

    >>> decode_text("Zoë\r\n".encode("utf-16"))[0]
    'Zoë\n'
    >>> decode_text(b"Zo\xeb\r")
    ('Zoë\n', 'cp1252')
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or encoding or _wide_encoding(data) or _narrow_encoding(data)
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        line = _unix_line_ends(data[: error.start].decode(name, "replace")).count("\n") + 1
        raise InputError(
            f"line {line} is not valid {name} text: the file is damaged, or all or part of it is "
            "in another encoding. Save it again as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"unknown encoding {name!r}. Usual ones are utf-8, utf-16, cp1252 and shift_jis."
        ) from None
    if "\0" in text or _is_binary(text[:_SAMPLE]):
        raise InputError("this is binary data, not text. Save or export it as a plain text file.")
    # Joined files carry a mark at each seam, and DOS programs end a file with Ctrl-Z.
    return _unix_line_ends(text.replace("\ufeff", "").removesuffix("\x1a")), name


def printable(text: str) -> str:
    r"""Spell out the characters that would move the cursor, recolour or reorder a terminal's text.

    Line breaks are among them, so apply this to a label or a line, not to a paragraph.

    >>> print(printable("Zoë\x1b[2J\n"))
    Zoë\x1b[2J\n
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _unix_line_ends(text: str) -> str:
    # CR CR LF is what Python's csv module writes on Windows when newline="" is forgotten.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _is_binary(sample: str) -> bool:
    return len(_BINARY.findall(sample)) > 2 + len(sample) // 50


def _wide_encoding(data: bytes) -> str | None:
    """Tell unmarked UTF-16 and UTF-32 by where the zero bytes of their ASCII characters fall."""
    head = data[:_SAMPLE]
    if b"\0" not in head:
        return None
    zeros = [head[start::4].count(0) / max(1, len(head[start::4])) for start in range(4)]
    if zeros[3] == 1 and zeros[2] > 0.5:
        return "utf-32-le"
    if zeros[0] == 1 and zeros[1] > 0.5:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.2 + 3 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "latin-1"  # decodes anything, so that the data is then refused as binary


def _narrow_encoding(data: bytes) -> str:
    if _decodes(data, "utf-8"):
        return "utf-8"
    words = [match[0][:200] for match in islice(_NON_ASCII_WORD.finditer(data), 5000)]
    sample = b" ".join(words)
    # Latin scripts scatter accents among ASCII letters; the others hardly use ASCII letters.
    latin = sum(byte > 127 for byte in sample) <= 0.6 * len(b"".join(words))
    latin = latin or not re.search(rb"[\x80-\xff]{3}", sample)
    in_utf8 = sum(_decodes(word, "utf-8") for word in words)
    if in_utf8 > (0 if latin else len(words) / 2) and not _is_binary(data[:_SAMPLE].decode("l1")):
        return "utf-8"  # in part only: any one code page would spell some name in two ways
    if not latin:
        from charset_normalizer import from_bytes

        pages = [page for page in _OTHER_PAGES if _decodes(data, page)]
        # Kana are a surer sign than letter frequencies, which a list of names hardly follows.
        if "cp932" in pages and len(_KANA.findall(sample.decode("cp932", "ignore"))) > len(words):
            return "cp932"
        if pages and (best := from_bytes(sample, cp_isolation=pages).best()):
            return best.encoding
    pages = [page for page in _LATIN_PAGES if _decodes(data, page)]
    return min(pages, key=lambda page: _oddness(sample.decode(page)))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _oddness(words: str) -> int:
    """Count what a wrong code page leaves inside words: symbols, and capitals after lower case."""
    count = 0
    for before, character, after in zip(f" {words}", words, f"{words[1:]} ", strict=False):
        if character.isascii() or character in "’–—\xa0":
            continue
        if character.isalpha():
            count += character.isupper() and before.islower()
        elif character in "“”„«»€£°®™…":
            count += before.isalpha() and after.isalpha()
        else:
            count += before.isalpha() or after.isalpha()
    return count
