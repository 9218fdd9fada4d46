"""The tax year: the `clock` does its stages in order, `stages`, `turns` and `dice` give each filer
her turn and her luck, and the office's `files` are what it may know."""
