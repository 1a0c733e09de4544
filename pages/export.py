from pages.ui.shell import open_page

open_page("Export", "")
