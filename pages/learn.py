"""EM, step by step."""

import streamlit as st

from emcore.ui import lesson_views, shell

LESSONS = {
    "Two groups": lesson_views.two_groups,
    "Why it climbs": lesson_views.why_it_climbs,
    "Missing values": lesson_views.missing_values,
    "When it goes wrong": lesson_views.when_it_goes_wrong,
}

with st.container(horizontal=True, vertical_alignment="center"):
    shell.begin("Learn EM")
    lesson = st.segmented_control(
        "Lesson",
        list(LESSONS),
        default="Two groups",
        required=True,
        key="lesson",
        bind="query-params",
        label_visibility="collapsed",
    )

LESSONS[lesson]()
st.sidebar.caption("The address of this page holds these settings. Copy it to share the lesson.")
