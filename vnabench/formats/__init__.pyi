from .files import read as read
from .files import read_all as read_all
from .files import write as write
from .kits import load_kit as load_kit
from .tables.positions import is_position_table as is_position_table
from .tables.positions import read_position_table as read_position_table
