import pytest

from lotwise.parameters.payment_terms import parse_terms

HALF, MONTH = 365 / 24, 365 / 12


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        ([0], "Immediate Payment|Prepaid|pre-paid|Cash in advance|100% advance|CIA|C.O.D.|0"),
        ([30], "30|NT30|N30|30D|３０|30 days net"),
        ([2 * MONTH], "2 Months|net 2 months|2M"),
        ([42], "6 weeks"),
        ([HALF], "EOM|End of Month|net EOM|CM"),
        (
            [30 + HALF],
            "30 days EOM|Net 30 EOM|EOM+30|EOM 30 days|CM+30D|30 days after end of month",
        ),
        ([MONTH + HALF], "End of Following Month|EONM"),
        ([30 + HALF, 10 + HALF], "2/10 net 30 EOM"),
        ([], "0001|030|1030|30.5|-30|30 days EOM 10|50% advance|30/60/90|15 MFI|Geom|2/10|n/a"),
    ],
)
def test_terms_as_systems_spell_them(days, texts):
    for text in texts.split("|"):
        assert [payment.days for payment in parse_terms(text)] == pytest.approx(days), text
