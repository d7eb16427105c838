"""The same case some stages later: its files rewritten, for the next night's run."""
