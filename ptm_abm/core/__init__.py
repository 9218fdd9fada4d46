"""The simulation on plain arrays. Nothing here knows of Mesa or of the theory."""
