"""Each sensor's rows as a stream, and the streams of several files joined on one clock."""
