"""Read and write a case as a folder of tables that people can edit."""
