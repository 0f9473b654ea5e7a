"""The book's analyses: flow, ae, vb, rd, lv and the chains."""
