"""Following a patient, from scans or from finished studies to a folder."""
