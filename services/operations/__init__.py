"""What keeps a site running: backups, the doctor, clean-up and the overview."""
