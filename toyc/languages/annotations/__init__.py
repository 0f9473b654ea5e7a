"""What a user claims about a program: the comments of ACSL, and the braces of a Hoare triple.

`comments` and `braces` find the tokens of each annotation, and leave one token in its place.
`parser` reads those tokens as clauses. The reader of each language puts the clauses into its syntax
tree, and `lowering/claims.py` makes instructions of them.
"""
