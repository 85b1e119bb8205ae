"""Keeps a peer's chatter out of its answers."""

import os
from typing import BinaryIO


def private_stdout() -> BinaryIO:
    """Whatever else is printed from now on, by Python or by C++, goes to standard error."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return answers
