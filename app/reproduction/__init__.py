"""What each paper claims, and how we measure it. A method has `PAPER`, `CLAIMS`, `figures`."""
