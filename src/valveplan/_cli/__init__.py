"""Options, terminal tables and exit codes. No arithmetic, and no slow import before a command runs."""
