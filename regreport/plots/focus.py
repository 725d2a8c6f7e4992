"""The names under which the writers still import marked.py."""

from regreport.plots.marked import MarkedRows, marked_rows

Focus = MarkedRows
focus_of = marked_rows
