"""Charts of plans and frontiers. Each is an Altair chart, to display, change or save."""

from epilever.views.age_activity.frontiers import frontier
from epilever.views.age_activity.plans import epidemic, policy

__all__ = ["epidemic", "frontier", "policy"]
