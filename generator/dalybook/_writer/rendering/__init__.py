"""From a composed book to the bytes of an .xlsx file, with XlsxWriter."""
