"""What the magnetometer needs beside its declaration and its model."""
