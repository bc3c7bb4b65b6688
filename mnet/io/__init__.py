"""Files in and out. All units and encodings end here."""
