"""Many trials of each method: how often does it succeed?"""

import streamlit as st

from pages.ui.shell import open_page, view_switch
from pages.ui.state import workspace
from pages.ui.study_design import own_plan, paper_plan
from pages.ui.study_shelf import start_controls, studies_panel
from pages.ui.text import explained
from pages.ui.workspace import own_shelf

open_page("Study", "One fit is an anecdote. Repeat it on fresh data, and count the successes.")
space = workspace()
# It folds away when the first study starts, so that the results are in sight.
with st.expander("New study", expanded=not own_shelf().folders()), explained():
    if view_switch("study_kind", ["Your own study", "The paper's experiments"]) == "Your own study":
        plan, upload = own_plan(space)
        start_controls(plan, upload.data if upload else None)
    else:
        start_controls(paper_plan(space.setup), None)
studies_panel()
