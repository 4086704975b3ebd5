"""Where the messages of each binary log lie, however damaged it is."""
