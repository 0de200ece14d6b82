from .llr_file import read_llrs as read_llrs
from .reader import read_frames as read_frames
from .writer import write_frames as write_frames
