"""What every layer needs: errors, safe writing, progress bars and compilation."""
