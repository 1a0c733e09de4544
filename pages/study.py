"""Many trials of each method: how often does it succeed?"""

import streamlit as st

from pages.ui.shell.navigation import open_page, view_switch
from pages.ui.shell.saving import own_shelf
from pages.ui.shell.state import workspace
from pages.ui.study.design import own_plan, paper_plan
from pages.ui.study.shelf import start_controls, studies_panel
from pages.ui.widgets.text import explained

open_page("Study", "One fit can be lucky. Repeat it on new data, and count the successes.")
space = workspace()
# It folds away when the first study starts, so that the results are in sight.
with st.expander("New study", expanded=not own_shelf().folders()), explained():
    if view_switch("study_kind", ["Your own study", "The paper's experiments"]) == "Your own study":
        plan, upload = own_plan(space)
        start_controls(plan, upload.data if upload else None)
    else:
        start_controls(paper_plan(space.setup), None)
studies_panel()
