from .kits import load_kit as load_kit
from .reading import read as read
from .reading import read_all as read_all
from .tables.positions import is_position_table as is_position_table
from .tables.positions import read_position_table as read_position_table
from .writing import write as write
