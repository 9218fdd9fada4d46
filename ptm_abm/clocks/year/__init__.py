"""The tax year. The `clock` does it in order: `filing` under the law, and then `enforcement` of the
office's `orders`. `stages`, `turns` and `dice` give each filer her turn and her luck, and the
office's `files` are what it may know."""
