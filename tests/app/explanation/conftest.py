import pytest


@pytest.fixture(scope="session")
def afternoon():
    """Two hours of `peak-shaving` in which the cap binds. Its loads switch on the minute."""
    return {"start": "2020-08-14T14:30:00-07:00", "duration": "2h", "fleet.homes.count": 30}


@pytest.fixture(scope="session")
def spell():
    """From 15:30 to 16:00 of that afternoon."""
    return {"at": "1h", "duration": "30min"}
