import pytest

from loadweave.reproduction.priority import CLAIMS


@pytest.mark.parametrize("claim", [c for c in CLAIMS if not c.slow], ids=lambda claim: claim.text)
def test_the_figure_lies_in_its_range(claim, lab):
    judgement = claim.judge(lab)
    assert judgement.in_range, (judgement.ours, claim.accept)


def test_early_starts_hold_the_cap_on_real_weather(lab, real_data):
    real = {"baseline": False, "weather.file": real_data / "sacramento_aug2020-jul2021.epw"}
    cure = {"protocol.early_start": 0.15, "protocol.cap_margin": 0.03}
    plain, early = (lab.runs("peak-shaving", real | extra, 4, 4) for extra in ({}, cure))
    assert (plain.over_cap_share > 0).all() and plain.peak_kw.mean() > 135
    assert (early.over_cap_share == 0).all() and 121 < early.peak_kw.mean() < 129
