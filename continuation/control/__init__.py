"""Chaos control: controlled maps, and the settings that stabilise an orbit."""

from continuation.control.hybrid_control import hybrid, hybrid_range
from continuation.control.state_feedback import GainRegion, feedback, place_poles, stabilizing_gains

__all__ = ["GainRegion", "feedback", "hybrid", "hybrid_range", "place_poles", "stabilizing_gains"]
