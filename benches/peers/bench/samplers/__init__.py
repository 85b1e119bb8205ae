"""The peers that are written in Python. Each runs as a process of its own."""
