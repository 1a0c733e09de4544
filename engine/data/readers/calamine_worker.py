"""The script that reads an xls or ods workbook from standard input, and pickles its sheets.

calamine can crash or loop on a damaged file, so it gets a process of its own.
"""

import io
import pickle
import sys

from python_calamine import CalamineWorkbook, SheetVisibleEnum

book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
sheets, cells = [], 0
for each in book.sheets_metadata:
    sheet = book.get_sheet_by_name(each.name)
    cells += (sheet.total_height + 1) * (sheet.total_width + 1)
    rows = sheet.to_python(skip_empty_area=False) if cells <= int(sys.argv[1]) else []
    sheets.append((each.name, each.visible == SheetVisibleEnum.Visible, rows))
pickle.dump((cells, sheets), sys.stdout.buffer)
