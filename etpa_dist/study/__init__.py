"""Many runs from one file, with statistics."""
