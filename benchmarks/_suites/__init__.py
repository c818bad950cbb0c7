"""The suites, by name."""

from . import cec2005, classic, clusters, coco, designs, jobs, pymoo_g, users

SUITES = coco.SUITES | cec2005.SUITES | classic.SUITES | users.SUITES | designs.SUITES
SUITES |= pymoo_g.SUITES | clusters.SUITES | jobs.SUITES
