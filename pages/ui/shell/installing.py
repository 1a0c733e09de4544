"""The button that installs a package which some work turned out to need."""

import streamlit as st

from engine import extras
from engine.jobs import shared_scheduler
from pages.ui.shell.jobs import current_owner, is_active, show_job, start_job


def offer_install(error: str, key: str) -> bool:
    """Draw the offer or its progress in place of `error`, if that is about a missing package.

    `key` names the place on the page. Returns whether anything was drawn.
    """
    extra = extras.wanted_by(error)
    if extra is None or not extras.can_install():
        return False
    job_key = f"install {extra.name} {key}"
    if not is_active(job_key):
        st.info(f"{extra.absence}. It takes {extra.size}.", icon=":material/download:")
    if job := show_job(job_key):
        for failed in shared_scheduler().jobs(current_owner()):
            if extras.wanted_by(failed.error) is extra:
                shared_scheduler().forget(failed)
        st.session_state.pop(f"{extra.name} status", None)
        st.toast(f"{job.answer} Start the work again.", icon=":material/check:")
        st.rerun()
    if not is_active(job_key):
        st.button(
            f"Install {extra.title}",
            key=job_key,
            help="Fetches it from the internet to the computer that runs this app.",
            on_click=start_job,
            args=(job_key, f"Installing {extra.title}", extras.install, [extra]),
        )
    return True
