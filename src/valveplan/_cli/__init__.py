"""The command line: its options, terminal output and exit codes.

Nothing is calculated here, and nothing slow is imported until a command runs.
"""
