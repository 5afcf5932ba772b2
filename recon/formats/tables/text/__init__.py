"""Tables of text: delimited, in fixed widths, or in a workbook."""
