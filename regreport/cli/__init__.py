"""The command line. Its modules import the statistics only inside a command, so that --help is instant."""
