"""The part of the desktop check that needs the application itself: its window, views and DICOM."""
