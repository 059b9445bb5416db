"""The screens in a browser: textual-serve's terminal, in a page of ours that has a speaker and a watchdog."""
