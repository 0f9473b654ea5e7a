"""Program analyses, by subject. Start with `classic`; `framework` says what an analysis is."""
