"""Values as programs print them."""

import math
import re

import pytest

from asktell._cli.files.decoding import decode
from asktell._cli.program.readings import Reading


def read(output, json=None, pattern=None):
    reading = Reading(json, pattern and re.compile(pattern, re.MULTILINE))
    return reading.numbers(decode(output if isinstance(output, bytes) else output.encode()))


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("1.5D-03", 0.0015),
        ("  0.15E-002\n", 0.0015),
        ("0.15-100", 0.15e-100),
        ("+.5", 0.5),
        ("5.", 5),
        ("\N{MINUS SIGN}2", -2),
        ("step 1\r\n2.5\r\n\r\n", 2.5),
        ("10%\r20%\r2.5", 2.5),
        ("\x1b[32m2.5\x1b[0m\n", 2.5),
        ("step 1\r\n2.5\r\n".encode("utf-16"), 2.5),
        ("größe\n2.5".encode("cp1252"), 2.5),
        ("2.5".encode("utf-8-sig"), 2.5),
    ],
)
def test_the_last_line(output, value):
    assert read(output) == [value]


@pytest.mark.parametrize("output", ["NaN", "-nan(ind)", "1.#IND00", "NA", "None"])
def test_ways_to_print_that_there_is_no_value(output):
    assert math.isnan(*read(output))


def test_an_infinity_keeps_its_sign_for_constraints():
    assert read("-Infinity -inf -1.#INF00") == [-math.inf] * 3
    assert read("Infinity +inf 1.#INF00") == [math.inf] * 3


@pytest.mark.parametrize("output", ["1,5", "1_000", "2024-001", "0x10", "1.5 s", "*****", "1.2.3"])
def test_what_might_be_misread_is_refused(output):
    with pytest.raises(ValueError, match="is not a number"):
        read(output)


def test_constraints_follow_the_value():
    assert read("1 -2\t3, 4;5") == [1, -2, 3, 4, 5]


def test_a_pattern_takes_its_last_match_and_the_whole_number():
    assert read("f = 9\r\nf = 1.5D-03\r\nbye", pattern=r"f = ([0-9.]+)") == [0.0015]
    assert read("f=1 g=-2\r\n", pattern=r"^f=(\S+) g=(.*)$") == [1, -2]
    with pytest.raises(ValueError, match="Nothing in the output matches"):
        read("g = 1", pattern=r"f = (\S+)")


@pytest.mark.parametrize("pattern", [r"f = ([0-9.]+)", r"f = ([-+.\deE]+)", r"f = (\S+)"])
def test_a_pattern_does_not_drop_what_follows_a_decimal_comma(pattern):
    with pytest.raises(ValueError, match="Use a decimal point"):
        read("f = 1,5", pattern=pattern)


@pytest.mark.parametrize("pattern", [r"f\D*([0-9.]+)", r"f.*([-0-9.]+)", r"[-0-9.]+"])
def test_a_pattern_does_not_drop_the_start_of_a_number(pattern):
    with pytest.raises(ValueError, match=r"takes only .* of the number -1\.5e-03"):
        read("f = -1.5e-03", pattern=pattern)


def test_a_hyphen_or_a_digit_in_a_name_is_no_part_of_the_number():
    assert read("loss-1.5", pattern=r"loss-(\S+)") == [1.5]
    assert read("f1-2.5", pattern=r"f1(\S+)") == [-2.5]


def test_a_pattern_may_read_across_commas():
    assert read("f = 1,5", pattern=r"f = (\d+),(\d+)") == [1, 5]
    assert read("f = 1.5,2.5", pattern=r"f = ([0-9.]+)") == [1.5]


def test_json_among_other_output():
    output = 'start\n{"a": {"loss": 9}}\n{\n "a": {"loss": "1.5D0"},\n "g": [1, -2]\n}\n{"b": 1}\n'
    assert read(output, json="a.loss") == [1.5]
    assert read(output, json="g") == [1, -2]
    assert read(output, json="g.1") == [-2]
    assert read('{"loss": 1, "steps": [\n{"loss": 7}\n]}', json="loss") == [1]
    assert math.isnan(*read('{"loss": null}', json="loss"))
    with pytest.raises(ValueError, match="no JSON object with the key 'cost'"):
        read(output, json="cost")
    with pytest.raises(ValueError, match="not a number"):
        read('{"loss": true}', json="loss")


def test_numbers_that_touch_are_no_fortran_exponent():
    assert read("1.5-123.4", pattern=r"^([0-9.]+)(-[0-9.]+)") == [1.5, -123.4]
