import pytest

from loadweave.des.kernel import COMPILED


@pytest.fixture(scope="session", autouse=True)
def there_are_two_builds():
    """`make twins` passes --build=compiled, and so fails where this would skip."""
    if not COMPILED:
        pytest.skip("the plain build has no twins; run `make twins`")
