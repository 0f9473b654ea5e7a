"""What any command needs: errors, limits, files, processes and output formats."""
