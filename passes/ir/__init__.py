"""The intermediate representation: a module of flow graphs over reassignable variables."""
