"""The command line. Command modules import what they need inside the command, so help is quick."""
