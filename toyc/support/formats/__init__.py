"""Tables and graphs, and the formats that they are written in."""
