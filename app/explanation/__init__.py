"""Why a run drew what it drew at one moment, found by running it again."""
