import pytest

FILES = {"BR": "carbon_fibres", "GU": "guinea_pigs", "SR": "kevlar90", "RT": "repair_times"}


@pytest.fixture
def paper_data(read_data):
    return lambda code: next(iter(read_data(FILES[code]).values()))
