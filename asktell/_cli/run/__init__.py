"""`asktell run`: the loop, and what follows an edit of the problem or the program."""
