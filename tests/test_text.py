import pytest

from mcengine._text import decode_text, printable


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Zoë,François\nMüller,Ibáñez\n", "cp1252"),
        ("Zoë,François\nMüller,Ibáñez\n", "mac-roman"),
        ("Paweł,Małgorzata\nWałęsa,Michał\n", "cp1250"),
        ("Иван Петров,Мария Сидорова\nДмитрий,Наталья Кузнецова\n", "cp1251"),  # noqa: RUF001
        ("やまだ たろう,すずき はなこ\n田中さくら,佐藤ひろし\n", "cp932"),
    ],
)
def test_legacy_code_pages_are_guessed(text, encoding):
    assert decode_text(text.encode(encoding))[0] == text


def test_a_byte_order_mark_outranks_a_named_encoding():
    assert decode_text("é\n".encode("utf-8-sig"), encoding="cp1252") == ("é\n", "utf-8")


def test_every_kind_of_line_end_is_one_line():
    assert decode_text(b"a\r\nb\rc\r\r\nd\n\x1a")[0] == "a\nb\nc\nd\n"


def test_printable_spells_out_controls_only():
    assert printable("é\u202e\x9b\t[b]") == r"é\u202e\x9b\t[b]"
