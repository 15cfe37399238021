import pytest


@pytest.fixture
def food(read_data):
    """Households' shares of income spent on food: all of them, the small ones and the large."""
    data = read_data("food_expenditure")
    share = data["food"] / data["income"]
    return share, share[data["persons"] <= 3], share[data["persons"] > 3]
