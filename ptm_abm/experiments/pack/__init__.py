"""A results folder as one zip for a referee, with all that it takes to make the tables again."""
