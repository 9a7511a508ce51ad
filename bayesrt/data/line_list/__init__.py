"""An outbreak's line list: one row for each case, with who infected whom where that is known."""

from bayesrt.data.line_list.cases import LineList, line_list
from bayesrt.data.line_list.reader import read_line_list

__all__ = ["LineList", "line_list", "read_line_list"]
