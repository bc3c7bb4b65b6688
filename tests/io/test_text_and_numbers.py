import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnet.errors import InputError
from mnet.io.numbers import decimal_mark, parse_number
from mnet.io.text import decode, read_bytes, read_text

WIDE = [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", *WIDE])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_usual_encoding_gives_the_same_text(encoding, ending):
    text = "Probe für 2 µm ± 1 €\nsecond line\n"
    assert decode(text.replace("\n", ending).encode(encoding)) == text


def test_one_legacy_byte_does_not_spoil_the_rest():
    assert decode("µm ".encode() + "é".encode("cp1252")) == "µm é"


def test_unreadable_files_are_named(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 11)
    (tmp_path / "binary").write_bytes(b"RIFF\x00\x01\x02abcdefgh")
    for name, cause in [("big", "limit"), ("absent", "does not exist"), (".", "folder")]:
        with pytest.raises(InputError, match=cause) as caught:
            read_bytes(tmp_path / name, limit=10)
        assert caught.value.file == str(tmp_path / name)
    with pytest.raises(InputError, match=r"binary: line 1: .*binary data"):
        read_text(tmp_path / "binary", limit=100)


@pytest.mark.parametrize(
    "text",
    [
        "1234.5",
        "1234,5",
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\u202f234,5",
        "1'234.5",
        " +1,2345E3 ",
        "1.2345D+03",
        "１２３４.５",
        "1.2345 × 10³",
        "12345x10^-1",
        "'1234.5",
    ],
)
def test_spellings_of_one_number(text):
    assert parse_number(text) == 1234.5


@pytest.mark.parametrize(
    "text",
    [
        "",
        ".",
        "nan",
        "inf",
        "1e999",
        "1_000",
        "1 2",
        "1.2.3",
        "12,34.5",
        "10³",
        "1,5 mm",
        "--1",
        "28.11.2024",
    ],
)
def test_what_is_not_a_number(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_three_digits_after_one_mark():
    with pytest.raises(InputError, match=r"1\.234 or 1234"):
        parse_number("1,234")
    assert parse_number("1.234") == parse_number("1,234", decimal=",") == 1.234
    assert parse_number("1,234", decimal=".") == parse_number("1.234", decimal=",") == 1234
    assert parse_number("−0,234") == -0.234
    assert parse_number("1,234,567") == 1234567
    assert decimal_mark("1.234.567") == ","


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_survives_either_mark(value):
    assert parse_number(repr(value)) == parse_number(repr(value).replace(".", ","), decimal=",") == value


@settings(max_examples=200, deadline=None)
@given(st.text("0123456789.,'e+-− ×^³", max_size=12), st.binary(max_size=30))
def test_any_input_is_read_or_refused(text, data):
    for read, given_, kind in ((parse_number, text, float), (decode, data, str)):
        try:
            assert isinstance(read(given_), kind)
        except InputError as error:
            assert error.cure
