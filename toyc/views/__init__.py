"""What people look at: tables, graphs, explanations and the HTML report."""
