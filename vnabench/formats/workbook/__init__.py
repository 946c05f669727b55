"""Excel workbooks (.xlsx)."""

#: Starts a cell that stands for a date, or for a number that cannot be spelt as it was typed.
UNSURE = "\ue000"
