"""Hypocentres from P and S picks, in flat layers. The names in `__all__` are public."""

from hazard.location.hypocentres import locate
from hazard.location.rays import travel_time
from hazard.location.speed_ratio import wadati

__all__ = ["locate", "travel_time", "wadati"]
