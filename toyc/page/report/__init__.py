"""The HTML report. Python gathers the data and Graphviz places the boxes; the page draws them."""
