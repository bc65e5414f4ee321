"""What measured homes have and the papers' loads lack: mass, slopes, backup heat and draws."""
