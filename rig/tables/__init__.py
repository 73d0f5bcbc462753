"""Reads users' tables.

table = read_table(path)
weights = table.numbers("weight_mg")  # also from `Weight (g)`, converted
"""

from rig.tables.hints import Hints
from rig.tables.reader import read_table
from rig.tables.table import Table

__all__ = ["Hints", "Table", "read_table"]
