"""What the floor's reports say of its real rates, changeovers and breakdowns."""

from linewise.analysis.calibration.figures import calibrate
from linewise.analysis.calibration.results import Calibration, Suggestion
from linewise.analysis.calibration.suggestions import planned_value, with_changes

__all__ = ["Calibration", "Suggestion", "calibrate", "planned_value", "with_changes"]
