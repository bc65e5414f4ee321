"""Any text file or workbook as cells, whatever they mean."""
