from .reader import read_frames as read_frames
from .writer import write_frames as write_frames
