"""The one reader of users' text files, tables and workbooks."""

from hazard.tables.files import parse_file
from hazard.tables.inputs import Inputs
from hazard.tables.reader import read_table
from hazard.tables.table import Table
from hazard.tables.text import read_text

__all__ = ["Inputs", "Table", "parse_file", "read_table", "read_text"]
