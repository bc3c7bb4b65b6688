"""The lab's own spreadsheet of specimens. `reader` is the way in."""
