"""What the `*_cases.py` files use in place of pytest, which MicroPython lacks."""


def close(value, expected, within=0.005):
    if not abs(value - expected) <= within:
        raise AssertionError(f"{value} is not within {within} of {expected}")
    return True


class raises:
    def __init__(self, kind):
        self.kind = kind

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        if kind is None:
            raise AssertionError(f"{self.kind.__name__} was not raised")
        return issubclass(kind, self.kind)
