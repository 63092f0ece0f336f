"""Life-data, fleet and model files."""

from mrlframe.io.life_data.reader import read_life_data
from mrlframe.io.models import load, save

__all__ = ["load", "read_life_data", "save"]
