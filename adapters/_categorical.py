"""A host's categorical variable, where the host has no other way to state a catalogue."""

from collections.abc import Sequence
from typing import Any

import asktell
from asktell._problem.variables import numbers_of

_FEW = 10  # options, each of which can be given a search of its own


def is_catalogue(options: Sequence[Any]) -> bool:
    """The host promises no order, so only a long list of numbers is taken to have one."""
    return len(options) > _FEW and numbers_of(asktell.Choice(options)) is not None
