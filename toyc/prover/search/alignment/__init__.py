"""Leading two programs side by side from one cut point to the next. Start with `lockstep`."""
