"""The report's plots against time, which zoom and share a cursor in the browser."""
