"""Files in an object store. The rest of the package works on local copies, which are kept in step with the store."""
