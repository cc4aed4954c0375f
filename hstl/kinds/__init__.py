"""The kinds of problem that hstl ships. They are written as a user's would be, and so are good ones to copy."""

from hstl.kinds.conflicts import Conflicts
from hstl.kinds.discounted import Discounted
from hstl.kinds.helpers import Links, linked, links
from hstl.kinds.quadratic import Quadratic
from hstl.kinds.reading import whole_numbers
from hstl.kinds.set_union import SetUnion

__all__ = ["Conflicts", "Discounted", "Links", "Quadratic", "SetUnion", "linked", "links", "whole_numbers"]
