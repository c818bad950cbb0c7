"""The suites, by name."""

from . import cec2005, classic, coco, designs, users

SUITES = coco.SUITES | cec2005.SUITES | classic.SUITES | users.SUITES | designs.SUITES
