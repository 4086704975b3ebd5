"""The file formats that bags are kept in."""
