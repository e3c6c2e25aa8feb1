"""Running the command line in a child process, and installing what it needs."""
