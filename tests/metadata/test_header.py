import pytest

from bci_node.errors import InputError
from bci_node.metadata.header import parse_header
from tests.support.files import header_xml


def test_markup_and_control_characters_in_a_name_do_not_spoil_the_header():
    assert parse_header(header_xml(name="<b>Zoë & co\x1b[2J")).name == "<b>Zoë & co?[2J"


def test_a_rate_may_have_a_decimal_comma():
    assert parse_header(header_xml(sfreq="500,000")).sfreq == 500


@pytest.mark.parametrize(
    ("xml", "says"),
    [
        ("<info>", "not XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><info/>', "document type"),
        (header_xml(columns=-1), "channel count"),
        (header_xml(sfreq="nan"), "sampling rate"),
        (header_xml(format="float128"), "float128"),
        (header_xml(name="x" * 5_000_000), "longer than"),
    ],
    ids=range(6),
)
def test_a_damaged_header_is_refused_with_its_fault(xml, says):
    with pytest.raises(InputError, match=says):
        parse_header(xml)
