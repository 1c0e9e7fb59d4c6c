"""The `ruinlab` command. Its commands, flags and files are public; these modules are not."""
