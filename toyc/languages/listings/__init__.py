"""The forms in which courses print their exercises. Each is read into While's syntax tree."""
