import gc


def pytest_collection_finish():
    """The libraries and the collected tests stay until the end, so the search for garbage can skip them."""
    gc.freeze()
    gc.set_threshold(50_000)
