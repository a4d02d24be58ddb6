"""The call `design`: its options, its result, and the running of a scheme on one problem or a stack."""
