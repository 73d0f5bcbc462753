"""Tries a step of a reduction during the measurement, while a bad one can still be made again."""

import contextlib
from collections.abc import Iterator

from procedures.errors import BadMeasurement
from rig.reduction.errors import NoResult


@contextlib.contextmanager
def repeated_if_no_result() -> Iterator[None]:
    """Turn NoResult in the block into BadMeasurement with the same flag, so that the engine tries again."""
    try:
        yield
    except NoResult as error:
        raise BadMeasurement(*str(error).split(": ", 1)) from None
