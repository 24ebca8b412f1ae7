"""Models on disk: folders of tables, and the inputs of a workbook."""
