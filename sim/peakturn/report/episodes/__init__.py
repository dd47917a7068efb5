"""Games with strategies: turn-taking, adopters and DSLM days."""
