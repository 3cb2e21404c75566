"""A sheet's cells matched to a table's columns, and streamed into rows."""
