"""Is there an anomalous group in one observed network, and who is in it?"""

from mcengine.detection.entry import detect
from mcengine.detection.result import Detection

__all__ = ["Detection", "detect"]
