"""Do two programs behave the same?"""
