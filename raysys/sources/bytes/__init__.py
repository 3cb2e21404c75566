"""Files, archives and encodings, as blocks of lines."""
